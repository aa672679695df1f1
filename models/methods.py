"""Every way to learn a version. A new method is one more entry in `METHODS`: the routes and the worker read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol

from models.market import Market
from models.paper import model as paper
from models.pricing.base import Engine, Json, Model, Pricer
from models.pricing.networks.paper.keys import paper_request
from models.pricing.networks.paper.pricer import PaperNetworks
from models.pricing.networks.spliced import SplicedNetworks, spliced_request
from models.pricing.simulation.pricer import SplicedSimulation
from models.series import Floats, Series
from models.spliced import model as spliced


class MethodModel(Protocol):
    """What the service needs of any method's model."""

    @property
    def state(self) -> str: ...
    @property
    def max_years(self) -> int: ...
    @property
    def uses_bars(self) -> bool: ...
    @property
    def closure_power(self) -> float: ...
    @property
    def diagnostics(self) -> Json: ...
    @property
    def loss_curves(self) -> dict[str, list[float]]: ...
    def tensors(self) -> dict[str, Any]: ...
    def header(self) -> Json: ...
    def states(self, series: Series) -> Floats: ...
    def policy_curve(self, series: Series) -> tuple[Floats, Floats]: ...
    def policy_path(self, series: Series) -> tuple[Floats, Floats, Floats]: ...


@dataclass(frozen=True)
class Method:
    name: str
    restore: Callable[[dict[str, Any], Json], MethodModel]
    pricers: Mapping[Engine, type[Pricer[Any]]]
    trainer: str
    """The module that has its `train_version` and `train_networks`. Only a worker imports it, since it needs torch."""
    network_job: str
    """The stored name of the job that trains its networks on request."""
    network_request: Callable[[Model[Any], Market, list[Json], int], Json]
    """That job's request, from the missing networks' specs and the most that one quote may start."""
    max_years: int
    """The longest maturity of a version that is trained now. A stored one says its own, which may be less."""

    def training(self) -> Any:
        return import_module(self.trainer)


_SPLICED = Method(
    "spliced",
    spliced.SplicedModel.restore,
    {"network": SplicedNetworks, "simulation": SplicedSimulation},
    "models.pricing.networks.spliced_training",
    "contract_networks",
    spliced_request,
    spliced.YEARS_BY_FORMAT[spliced.FORMAT],
)
_PAPER = Method(
    "paper",
    paper.PaperModel.restore,
    {"network": PaperNetworks},
    "models.pricing.networks.paper.training",
    "paper_networks",
    paper_request,
    paper.MAX_YEARS,
)
METHODS = {each.name: each for each in (_SPLICED, _PAPER)}
FARTHEST_METHOD = max(METHODS.values(), key=lambda method: method.max_years)
