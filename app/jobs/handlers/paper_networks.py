"""The job that trains the value networks of the paper's method."""

from collections import defaultdict
from functools import cache, partial

from sqlalchemy import Connection

from app.errors import Json
from app.jobs.task import Publish, Task
from app.store import artefacts, networks
from app.store.underlyings import Underlying
from models.contracts.on_windows import OnWindows
from models.paper.checks import checked_gaps
from models.paper.model import PaperModel
from models.paper.training import WindowPayoff, train_values
from models.payoffs import catalogue
from models.payoffs.path import Schedule
from models.series import Series


def train_paper_networks(task: Task) -> Publish:
    number = task.request["version"]
    with task.database.read() as connection:
        version = task.library.version(connection, task.underlying, number)
        wanted = networks.missing(connection, task.underlying, number, task.request["networks"])
    assert isinstance(version.model, PaperModel)
    # Payoffs that share their windows train together.
    chains: dict[tuple[float, float, float], list[Json]] = defaultdict(list)
    for terms in wanted:
        chains[terms["steps"], terms["rate"], terms["dividend_yield"]].append(terms)

    def report(done: int, size: int, stage: str, progress: float) -> None:
        task.report(stage, (done + size * progress) / len(wanted))

    trained: list[tuple[Json, bytes, Json]] = []
    for (steps, rate, dividend_yield), chain in chains.items():
        payoffs = _window_payoffs(chain, version.series)
        values = train_values(
            version.model,
            version.series,
            steps,
            payoffs,
            rate=rate,
            dividend_yield=dividend_yield,
            seed=version.trained.settings["seed"],
            effort=task.effort,
            report=partial(report, len(trained), len(chain)),
        )
        windows = partial(version.model.windows, version.series, rate=rate, dividend_yield=dividend_yield)
        gaps = checked_gaps(windows, payoffs, values, partial(report, len(trained), len(chain), "check", 1.0))
        for terms, network, found in zip(chain, values, gaps, strict=True):
            weights = artefacts.pack(network.tensors() | {"gaps": found}, network.header())
            trained.append((terms, weights, {**network.diagnostics, "loss_curves": network.loss_curves}))

    def publish(connection: Connection, underlying: Underlying) -> Json:
        for terms, weights, diagnostics in trained:
            networks.add(connection, underlying, number, terms, weights, diagnostics)
        return {"version": number, "networks": len(trained)}

    return publish


def _window_payoffs(chain: list[Json], series: Series) -> list[WindowPayoff]:
    """The parts of one claim share its reading of the windows."""
    market = series, chain[0]["steps"], chain[0]["rate"], chain[0]["dividend_yield"]
    on_windows = cache(lambda claim, schedule: OnWindows(claim, schedule, *market))
    return [
        on_windows(catalogue.read(terms["payoff"]), Schedule.from_json(terms.get("schedule", {}))).payoff(
            terms.get("part", 0), terms.get("decay", False)
        )
        for terms in chain
    ]
