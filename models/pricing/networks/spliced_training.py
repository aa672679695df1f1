"""What a worker does for the default method: learn a version, and train the networks that a quote asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from models.errors import ModelError
from models.pricing.base import Json, StoredNetwork, TrainedModel
from models.pricing.hedging.network import KEY as HEDGING
from models.pricing.hedging.training import train_hedge_network
from models.pricing.networks.key import NetworkKey
from models.pricing.networks.partition import Domain, Starts
from models.pricing.networks.spliced import partition_of
from models.pricing.networks.training import TrainingSpec, fit_networks
from models.series import Report, Series
from models.spliced.model import SplicedModel
from models.spliced.training import train

_MOST_TOGETHER = 32
"""Bounds the memory of the fits. Paths are the same in every round."""


def train_version(series: Series, settings: Json, effort: float, report: Report) -> SplicedModel:
    return train(series, state=settings["state"], seed=settings["seed"], effort=effort, report=report)


def train_networks(
    trained: TrainedModel[SplicedModel],
    request: Json,
    missing: Callable[[list[Json]], list[Json]],
    effort: float,
    report: Report,
) -> Iterator[tuple[Json, StoredNetwork | ModelError]]:
    """Each key that is still `missing`, with its network or its failure. Networks of one domain share their paths."""
    wanted, domains = missing([each["terms"] for each in request["lessons"]]), defaultdict[Domain, list[Json]](list)
    for each in request["lessons"]:
        if each["terms"] in wanted and each["terms"] != HEDGING:
            domains[NetworkKey.from_json(each["terms"]).domain].append(each)
    rounds = [own[n : n + _MOST_TOGETHER] for own in domains.values() for n in range(0, len(own), _MOST_TOGETHER)]

    def tell(done: int, stage: str, progress: float) -> None:
        report(stage, (done + progress) / (len(rounds) + (HEDGING in wanted)))

    for done, together in enumerate(rounds):
        specs = [TrainingSpec(NetworkKey.from_json(each["terms"]), each["steps"]) for each in together]
        market = Starts(np.array([request["state"]]), np.array([together[0]["carry"]]), np.zeros(1))
        fitted = fit_networks(
            partition_of(trained), specs, market, seed=trained.seed, effort=effort, report=partial(tell, done)
        )
        for each, found in zip(together, fitted, strict=True):
            yield (
                each["terms"],
                found
                if isinstance(found, ModelError)
                else StoredNetwork(found.network.tensors(), found.network.header(), found.diagnostics),
            )
    if HEDGING in wanted:
        yield HEDGING, train_hedge_network(trained, effort, partial(tell, len(rounds)))
