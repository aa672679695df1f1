"""The job that values one part of a portfolio."""

from typing import Any

from sqlalchemy import Connection

from app.errors import Json, RefusalError
from app.jobs.task import Publish, Task
from app.portfolio.appraisal import appraise
from app.portfolio.desk import Desk
from app.portfolio.requests import Part
from app.quoting.contracts import MOST_NEW_NETWORKS
from app.store import networks, valuations
from app.store.underlyings import Underlying
from models.errors import ModelError
from models.market import Market
from models.methods import METHODS
from models.pricing.base import Model, StoredNetwork


def value_part(task: Task) -> Publish:
    which, done = (task.request["valuation"], task.request["part"]), 0.0
    with task.database.read() as connection:
        if (stored := valuations.part_request(connection, *which)) is None:
            raise RefusalError("unknown_valuation", "The valuation was deleted.", 404)
    part = Part.model_validate(stored)

    def progress(share: float) -> None:
        nonlocal done
        done = share

    def train(model: Model[Any], market: Market, specs: list[Json]) -> dict[str, StoredNetwork | ModelError]:
        method = METHODS[model.trained.method]
        request = method.network_request(model, market, specs, MOST_NEW_NETWORKS)
        found = method.training().train_networks(
            model.trained, request, list, task.effort, lambda stage, _: task.report(stage, done)
        )
        return {networks.key_of(key): each for key, each in found}

    answer = appraise(
        Desk(task.database, task.cache, part.symbol, lambda: task.report("valuing", done), train), part, progress
    )

    def publish(connection: Connection, underlying: Underlying) -> Json:
        valuations.answer_part(connection, *which, answer)
        return {"trades": len(part.positions)}

    return publish
