"""Every release's database must open in this one, and give the quotes that it gave then, with no training."""

import json
import lzma

import pytest

from tests.support.faults import run_command, succeeds
from tests.support.service import Service, ok, refused
from tests.support.store_release import RELEASES, ask

# Another CPU's vector code rounds single-precision sums differently, by parts in a million, and differences such as
# gamma enlarge that. A changed formula or a misread weight moves a price by far more.
TOLERANCE = {"rel": 1e-4, "abs": 1e-6}
# Wording may change, and a later release may doubt more.
FREE = {"warnings", "implied_vol_note"}


def corrected(then):
    """Release 0.1 took an American's gamma from a noisy network, and was up to 40% off."""
    return {"gamma"} if then.get("kind") == "american" and then.get("numerical_error") else set()


def assert_holds(now, then, where):
    """A later release may add fields."""
    if isinstance(then, dict):
        for name in then.keys() - FREE - corrected(then):
            assert_holds(now[name], then[name], f"{where}.{name}")
    elif isinstance(then, list):
        for number, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{number}]")
    else:
        assert now == (pytest.approx(then, **TOLERANCE) if isinstance(then, float) else then), where


def assert_versions_stop_at_two_years(api):
    """Only the default method gains from a retraining."""
    cures = {"spliced": "Retrain to quote up to 5 years", "paper": "One of method=spliced quotes up to 5 years"}
    for symbol in (each["symbol"] for each in ok(api.get("/v1/underlyings"))["items"]):
        for version in ok(api.get(f"/v1/underlyings/{symbol}/models"))["items"]:
            assert (version["format"], version["max_years"], version["bars"]) == (1, 2, False)
            response = api.get_quotes(symbol, version=version["version"], maturity="25m")
            problem = refused(response, 422, "bad_maturity", "reach 2 years", cures[version["method"]])
            assert ("retrain" in problem["detail"].lower()) == (version["method"] == "spliced")


@pytest.mark.parametrize("release", sorted(RELEASES.glob("[0-9]*")), ids=lambda folder: folder.name)
def test_a_stored_release_gives_its_own_answers(release, tmp_path, new_database_url):
    file, url = tmp_path / "data" / "kernelquote.sqlite", new_database_url()
    file.parent.mkdir()
    file.write_bytes(lzma.decompress((release / "kernelquote.sqlite.xz").read_bytes()))
    if url:
        succeeds(run_command("restore", file, database_url=url))
    with Service(tmp_path, database_url=url, worker=False) as service:
        for recorded in json.loads((release / "answers.json").read_text()):
            method, route, fields = recorded["call"]
            response = ask(service.api, method, route, fields | ({"wait": 0} if route.endswith("quotes") else {}))
            assert response.status_code == 200, response.text
            now, then = response.json(), recorded["answer"]
            if "total" in then:
                changes = zip(now["quotes"], then["quotes"], strict=True)
                then["total"]["gamma"] += sum(
                    old["quantity"] * (new["gamma"] - old["gamma"]) for new, old in changes if corrected(old)
                )
            assert_holds(now, then, route)
        if release.name.startswith("0.1.0"):
            assert_versions_stop_at_two_years(service.api)
