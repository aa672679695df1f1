"""One underlying's valuations and prices, for work too long to hold a database connection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from app.errors import Json
from app.quoting.cache import ModelCache, Restore
from app.quoting.requests import ValuationRequest
from app.quoting.valuation import Valuation, value_at, worded
from app.store import networks
from app.store.database import Database
from models.errors import ModelError
from models.market import Market
from models.pricing import engines
from models.pricing.base import Model, NetworksMissingError, Options, StoredNetwork, TrainedModel
from models.pricing.revaluation import Outcome
from models.pricing.trade import Trade

T = TypeVar("T")
Train = Callable[[Model[Any], Market, list[Json]], dict[str, StoredNetwork | ModelError]]
"""From the specs of missing networks to the networks, by key."""


@dataclass
class Desk:
    """Networks that quotes have stored are read. Any other is trained for this valuation alone, or else raised for."""

    database: Database
    cache: ModelCache
    symbol: str
    tick: Callable[[], None]
    train: Train | None = None
    _versions: dict[TrainedModel[Any], int] = field(default_factory=dict)
    _trained: dict[tuple[int, str], StoredNetwork | ModelError] = field(default_factory=dict)

    def valuation(self, request: ValuationRequest) -> Valuation:
        with self.database.read() as connection:
            found = worded(value_at)(connection, self.cache, self.symbol, request)
        version = self._versions[found.model.trained] = found.loaded.version.number

        def network(key: Json, restore: Restore[T]) -> T | None:
            own = self._trained.get((version, name := networks.key_of(key)))
            if isinstance(own, ModelError):
                raise own
            if own:
                return restore(own.tensors, own.header)
            with self.database.read() as connection:
                return self.cache.network(connection, found.underlying, version, name, restore)

        return replace(found, model=replace(found.model, networks=network))

    def price(self, trades: Sequence[Trade], model: Model[Any], market: Market, options: Options) -> list[Outcome]:
        while True:
            results = engines.price(trades, model, market, options)
            missing = [spec for each in results if isinstance(each, NetworksMissingError) for spec in each.specs]
            if not missing:
                return cast(list[Outcome], results)
            if self.train is None:
                raise NetworksMissingError(missing)
            version, specs = self._versions[model.trained], {networks.key_of(each["terms"]): each for each in missing}
            trained = {(version, key): each for key, each in self.train(model, market, list(specs.values())).items()}
            assert trained.keys() - self._trained.keys(), "a network was trained, and is still missing"
            self._trained |= trained
