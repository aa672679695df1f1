"""The job that trains the networks which a quote asked for, by whichever method learned its version."""

from sqlalchemy import Connection

from app import wording
from app.errors import Json
from app.jobs.task import Publish, Task
from app.store import artefacts, networks
from app.store.underlyings import Underlying
from models.errors import ModelError
from models.methods import METHODS


def train_networks(task: Task) -> Publish:
    """A network that fails is listed in the result, and the others are kept. The job fails only if all do."""
    number, stored, failed = task.request["version"], [], {}
    with task.database.read() as connection:
        model = task.cache.version(connection, task.underlying, number).model

    def missing(keys: list[Json]) -> list[Json]:
        with task.database.read() as connection:
            return networks.missing(connection, task.underlying, number, keys)

    for key, found in (
        METHODS[model.method].training().train_networks(model, task.request, missing, task.effort, task.report)
    ):
        if isinstance(found, ModelError):
            failed[networks.key_of(key)] = wording.refusal(found)
        else:
            stored.append((key, artefacts.pack(found.tensors, found.header), found.diagnostics))
    if failed and not stored:
        raise next(iter(failed.values()))

    def publish(connection: Connection, underlying: Underlying) -> Json:
        for key, weights, diagnostics in stored:
            networks.add(connection, underlying, number, key, weights, diagnostics)
        reasons = {key: {"code": error.code, "detail": error.detail} for key, error in failed.items()}
        return {"version": number, "networks": len(stored), **({"failed": reasons} if failed else {})}

    return publish
