"""A new kind or method is added in one place, and a kind that was written for release 0.1 still works."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.support.contracts import contract, lognormal_paths, normal_history, post, rows
from tests.support.histories import random_walk
from tests.support.service import Service, codes, refused

ROOT, SIGMA = Path(__file__).parents[2], 0.015

IN_PARTS = """
from typing import ClassVar, Literal

from models.payoffs.base import Level, Life, Payoff, Position
from models.payoffs.path import Path


class OldNoTouch(Payoff):
    SCALING: ClassVar[tuple[bool, ...]] = (False,)

    kind: Literal["old_no_touch"] = "old_no_touch"
    lower: Level
    upper: Level

    def pays(self, path: Path):
        return (1.0 * ((path.low > self.lower) & (path.high < self.upper)),)

    def position(self, life: Life):
        if ((life.past <= self.lower) | (life.past >= self.upper)).any():
            return Position(None, life.steps, (), status="knocked_out", doubts=(("touched", "It was touched."),))
        return Position(self, life.steps)
"""
FORWARD_START = """
from typing import Literal

import numpy as np

from models.payoffs.base import Payoff


class ForwardStart(Payoff):
    kind: Literal["forward_start"] = "forward_start"

    def pays(self, path):
        return (np.maximum(path.last - path.close(5), 0),)
"""
UNLEARNABLE = """
from typing import Literal

import numpy as np

from models.payoffs.base import Payoff, Strike


class Ripple(Payoff):
    kind: Literal["ripple"] = "ripple"
    strike: Strike

    def pays(self, path):
        return (np.sin(1000 * path.spot / self.strike),)
"""
SUBCLASS = """
from typing import Literal

from models.payoffs.base import CashFlow
from models.payoffs.kinds.barrier import Barrier


class OneTouch(Barrier):
    kind: Literal["one_touch"] = "one_touch"

    def cash_flows(self, path):
        return [CashFlow(1.0 * self.touched(path))]
"""
METHOD = """
METHODS["third"] = Method(
    "third", _SPLICED.restore, {"network": SplicedNetworks}, _SPLICED.trainer, "third_networks", spliced_request, 5
)
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A service that runs from a copy of the source with those additions, and the kind that the docs show."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "models", folder / "source" / "models")
    (documented,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/payoffs.md").read_text(encoding="utf-8"), re.DOTALL
    )
    for name, text in {
        "no_touch": documented,
        "old": IN_PARTS,
        "one_touch": SUBCLASS,
        "forward": FORWARD_START,
        "ripple": UNLEARNABLE,
    }.items():
        (folder / f"source/models/payoffs/kinds/{name}.py").write_text(text)
    with (folder / "source/models/methods.py").open("a") as methods:
        methods.write(METHOD)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder / "source"))
        with Service(folder) as service:
            closes = normal_history(4000, SIGMA)
            service.api.upload("FLAT", closes, random_walk(len(closes))[1], rate=0, steps_per_year=365.25 * 5 / 7)
            service.api.train("FLAT", state="constant")
            yield service.api


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_each_added_kind_is_priced_by_both_engines(extended, engine):
    paths = 100 * lognormal_paths(200_000, 20, SIGMA, 0)[:, 1:]
    between, touched = ((paths.min(1) > 92) & (paths.max(1) < 108)).mean(), (paths.max(1) >= 108).mean()
    quoted = rows(
        extended,
        "FLAT",
        contract("no_touch", "20bd", lower=92, upper=108),
        contract("old_no_touch", "20bd", lower=92, upper=108),
        contract("one_touch", "20bd", type="call", strike=100, barrier=108, direction="up", knock="in"),
        **{"engine": "auto" if engine == "network" else engine},
    )
    assert [row["price"] for row in quoted] == pytest.approx([between, between, touched], abs=0.012)
    # No network learns the chances of a knock-in for a kind that it does not know.
    assert [row["engine"] for row in quoted] == [engine, engine, "simulation"]


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_a_kind_may_read_any_close(extended, engine):
    (row,) = rows(extended, "FLAT", contract("forward_start", "21bd"), engine=engine)
    assert row["price"] == pytest.approx(100 * SIGMA * 4 / (2 * np.pi) ** 0.5, rel=0.02)


def test_a_new_kind_takes_a_start_with_no_more_code(extended):
    life = {"start": "2024-06-14", "maturity": "2024-07-26"}
    wide, touched = ({"lower": lower, "upper": 125} for lower in (80, 100.5))
    running = [contract(kind, **terms) | life for terms in (wide, touched) for kind in ("no_touch", "old_no_touch")]
    answer = post(extended, "FLAT", *running).json()
    new, old, *ended = answer["quotes"]
    assert (new["engine"], old["engine"]) == ("simulation", "network")
    assert new["price"] == pytest.approx(old["price"], abs=0.004)
    assert [row["price"] for row in ended] == [0, 0]
    assert "touched" in codes(answer)
    refused(post(extended, "FLAT", running[0], engine="network"), 422, "engine_unavailable", "contracts[0]", "no_touch")


def test_a_network_that_fails_names_its_contract_and_the_others_are_kept(extended):
    asian, ripple = contract("asian", "6bd", type="put", strike=100), contract("ripple", "6bd", strike=100)
    for _ in ("beside a good network", "alone in its job"):
        refused(post(extended, "FLAT", asian, ripple), 422, "cannot_learn", "contracts[1]", "engine=simulation")
        assert rows(extended, "FLAT", asian, wait=0)[0]["engine"] == "network"


def test_an_added_method_trains_and_quotes(extended):
    version = extended.train("FLAT", method="third", state="constant")
    asian = contract("asian", "20bd", type="call", strike=100)
    third, first = (post(extended, "FLAT", asian, version=each).json() for each in (version, 1))
    assert third["method"] == "third"
    assert third["quotes"] == first["quotes"]
    refused(post(extended, "FLAT", asian, engine="simulation"), 422, "engine_unavailable", "method=third")
