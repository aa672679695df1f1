"""What a worker does for the paper's method: learn a version's policy, and train the value networks of a quote."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial

from models.errors import CannotLearnError, ModelError
from models.paper.checks import checked_gaps
from models.paper.model import PaperModel
from models.paper.settings import PaperSettings
from models.paper.training import train, train_values
from models.pricing.base import Json, StoredNetwork, TrainedModel
from models.pricing.networks.claims import read_claim
from models.pricing.networks.key import read_schedule
from models.pricing.networks.paper.on_windows import OnWindows
from models.series import Report, Series


def train_version(series: Series, settings: Json, effort: float, report: Report) -> PaperModel:
    own = PaperSettings.model_validate(settings["paper"] or {})
    return train(series, own, seed=settings["seed"], effort=effort, report=report)


def train_networks(
    trained: TrainedModel[PaperModel],
    request: Json,
    missing: Callable[[list[Json]], list[Json]],
    effort: float,
    report: Report,
) -> Iterator[tuple[Json, StoredNetwork | ModelError]]:
    """Each key that is still `missing`, with its network or its failure. Those that share windows train together."""
    wanted, chains = missing(request["networks"]), defaultdict[tuple[float, ...], list[Json]](list)
    for key in wanted:
        chains[key["steps"], key["rate"], key["dividend_yield"]].append(key)
    waiting, done = list(chains.values()), 0

    def tell(done: int, size: int, stage: str, progress: float) -> None:
        report(stage, (done + size * progress) / len(wanted))

    while waiting:
        chain = waiting.pop(0)
        try:
            yield from zip(chain, _train(trained, chain, effort, partial(tell, done, len(chain))), strict=True)
        except CannotLearnError as error:
            if len(chain) > 1:
                waiting += [[key] for key in chain]
                continue
            yield chain[0], error
        done += len(chain)


def _train(trained: TrainedModel[PaperModel], chain: list[Json], effort: float, report: Report) -> list[StoredNetwork]:
    model, series, steps = trained.learned, trained.series, chain[0]["steps"]
    rates = {name: chain[0][name] for name in ("rate", "dividend_yield")}
    # The parts of one claim share its reading of the windows.
    on_windows = cache(lambda claim, schedule: OnWindows(claim, schedule, series, steps, **rates))
    payoffs = [
        on_windows(read_claim(key["payoff"]), read_schedule(key.get("schedule", {}))).payoff(
            key.get("part", 0), key.get("decay", False)
        )
        for key in chain
    ]
    networks = train_values(model, series, steps, payoffs, **rates, seed=trained.seed, effort=effort, report=report)
    gaps = checked_gaps(partial(model.windows, series, **rates), payoffs, networks, partial(report, "check", 1.0))
    return [
        StoredNetwork(
            each.tensors() | {"gaps": found}, each.header(), each.diagnostics | {"loss_curves": each.loss_curves}
        )
        for each, found in zip(networks, gaps, strict=True)
    ]
