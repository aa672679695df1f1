"""The job that trains the networks of path-dependent contracts under a spliced version."""

from collections import defaultdict
from functools import partial

import numpy as np
from sqlalchemy import Connection

from app.errors import Json
from app.jobs.task import Publish, Task
from app.quoting.contracts.spliced_networks import atlas_of
from app.store import artefacts, networks
from app.store.underlyings import Underlying
from models.contracts.domain import Domain, Starts
from models.contracts.terms import Terms
from models.contracts.training import Lesson, train_networks

_MOST_TOGETHER = 32
"""Bounds the memory of the fits. Paths are the same in every round."""


def train_contract_networks(task: Task) -> Publish:
    number, asked = task.request["version"], task.request["lessons"]
    with task.database.read() as connection:
        version = task.library.version(connection, task.underlying, number)
        missing = networks.missing(connection, task.underlying, number, [each["terms"] for each in asked])
    # Networks of one domain share their paths.
    domains: dict[Domain, list[Json]] = defaultdict(list)
    for each in asked:
        if each["terms"] in missing:
            domains[Terms.from_json(each["terms"]).domain].append(each)
    rounds = [own[n : n + _MOST_TOGETHER] for own in domains.values() for n in range(0, len(own), _MOST_TOGETHER)]

    def report(done: int, stage: str, progress: float) -> None:
        task.report(stage, (done + progress) / len(rounds))

    stored: list[tuple[Json, bytes, Json]] = []
    for done, together in enumerate(rounds):
        trained = train_networks(
            atlas_of(version),
            [Lesson(Terms.from_json(each["terms"]), each["steps"]) for each in together],
            Starts(np.array([task.request["state"]]), np.array([together[0]["carry"]]), np.zeros(1)),
            seed=version.trained.settings["seed"],
            effort=task.effort,
            report=partial(report, done),
        )
        for each, (network, diagnostics) in zip(together, trained, strict=True):
            stored.append((each["terms"], artefacts.pack(network.tensors(), network.header()), diagnostics))

    def publish(connection: Connection, underlying: Underlying) -> Json:
        for terms, weights, diagnostics in stored:
            networks.add(connection, underlying, number, terms, weights, diagnostics)
        return {"version": number, "networks": len(stored)}

    return publish
