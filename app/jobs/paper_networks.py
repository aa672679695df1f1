"""The job that trains the value networks of the paper's method."""

from collections import defaultdict
from functools import partial

from sqlalchemy import Connection

from app.errors import Json
from app.jobs.task import Publish, Task
from app.store import artefacts, networks
from app.store.underlyings import Underlying
from models.paper.model import PaperModel, ValueNetwork
from models.paper.training import WindowPayoff, train_values, vanilla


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

    trained: list[tuple[Json, ValueNetwork]] = []
    for (steps, rate, dividend_yield), chain in chains.items():
        values = train_values(
            version.model,
            version.series,
            steps,
            [_window_payoff(terms["payoff"]) for terms in chain],
            rate=rate,
            dividend_yield=dividend_yield,
            seed=version.trained.settings["seed"],
            effort=task.effort,
            report=partial(report, len(trained), len(chain)),
        )
        trained += zip(chain, values, strict=True)

    def publish(connection: Connection, underlying: Underlying) -> Json:
        for terms, network in trained:
            diagnostics = {**network.diagnostics, "loss_curves": network.loss_curves}
            weights = artefacts.pack(network.tensors(), network.header())
            networks.add(connection, underlying, number, terms, weights, diagnostics)
        return {"version": number, "networks": len(trained)}

    return publish


def _window_payoff(payoff: Json) -> WindowPayoff:
    return vanilla(payoff["type"], payoff["strike"])
