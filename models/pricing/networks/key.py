"""What names a network: all that its values depend on, besides its version, and nothing else.

Prices are divided by the claim's first, and the time left is a window. So other spots, proportional terms, a rescaled
history and later dates find the same network. A key's JSON is stored: a change to it strands those networks.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, Self

from models.market import FlatRates
from models.payoffs import catalogue
from models.payoffs.base import Payoff
from models.payoffs.path import Schedule
from models.pricing.networks.claims import read_claim
from models.pricing.networks.partition import Domain

# Each is the one before times the root of 2, placed so that the usual tenors lie just below one.
_EDGES = (1, 4, 8, 12, 17, 23, 33, 47, 66, 93, 132, 187, 264, 373, 528, 747, 1056, 1493, 2112, 2987, 4224)
MOST_STEPS = _EDGES[-1]
_TO_OBSERVATION: tuple[int, ...] = (1, 2, 4, 8, 14, 21, 25)
"""One window covers a month before an observation, with room for a long one."""
_STORED_DOMAIN = "horizon", "carry", "volatility", "move", "level", "state"


def horizon_of(steps: float) -> int:
    """Networks with one horizon share their paths."""
    return _EDGES[max(bisect_left(_EDGES, steps), 1)]


def window(steps: float, first_observation: int = 0) -> tuple[int, ...]:
    """The times left, in steps, at which a network learns. It interpolates between them.

    Value changes fastest just before an observation, so a window never spans one, and its times crowd towards it.
    """
    ahead = steps - first_observation
    if first_observation and ahead <= _TO_OBSERVATION[-1]:
        times = _TO_OBSERVATION
    else:
        last = horizon_of(ahead)
        first = _EDGES[_EDGES.index(last) - 1]
        count = 4 if last > 1.6 * first else 3
        times = tuple(round(first + (last - first) * index / (count - 1)) for index in range(count))
    return tuple(first_observation + time for time in times)


def unit_of(claim: Payoff, spot: float) -> float:
    """The price that a network's own prices are multiples of."""
    return next((price for _, price, _ in claim.prices()), spot)


def schedule_json(schedule: Schedule) -> dict[str, Any]:
    return {"before_expiry": schedule.before_expiry, "years": schedule.years, "rate": schedule.rate}


def read_schedule(stored: dict[str, Any]) -> Schedule:
    return Schedule(tuple(stored.get("before_expiry", ())), tuple(stored.get("years", ())), stored.get("rate", 0.0))


@dataclass(frozen=True)
class NetworkKey:
    claim: Payoff
    times: tuple[int, ...]
    schedule: Schedule
    domain: Domain
    rates: FlatRates | None = None
    """For a claim that can be exercised early."""

    def as_json(self) -> dict[str, Any]:
        return {
            "payoff": catalogue.written(self.claim),
            "times": self.times,
            "schedule": schedule_json(self.schedule),
            "domain": dict(zip(_STORED_DOMAIN, self.domain, strict=True)),
            "yields": self.rates and tuple(self.rates),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        horizon, carry, volatility, move, level, state = (stored["domain"][name] for name in _STORED_DOMAIN)
        domain = Domain(horizon, carry, volatility, move, level, state and tuple(state))
        schedule, rates = read_schedule(stored["schedule"]), stored["yields"] and FlatRates(*stored["yields"])
        return cls(read_claim(stored["payoff"]), tuple(stored["times"]), schedule, domain, rates)
