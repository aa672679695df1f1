"""What a valuation of a portfolio may ask for."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SkipValidation, model_validator

from app.fields import Day, Ordinal, Strict, VolatilityShift, as_text, decimal, label
from app.quoting.requests import Answering, AsOf, Contract, EngineChoice, Paths, ValuationRequest
from models.market import Shift

MAX_TRADES, MAX_SCENARIOS, MAX_BODY_BYTES = 10_000, 100, 16 << 20
_FOR_EVERY_MARKET = {"as_of", "engine", "paths", "two_way"}

Name = Annotated[str, Field(max_length=200), AfterValidator(label), BeforeValidator(as_text, str | int)]
SpotShift: Any = decimal(-0.99, 3, "A scenario's spot is a relative move, in decimals")
RateShift: Any = decimal(-0.2, 0.2, "Rates are yearly decimals")


def _at_most(most: int, what: str) -> BeforeValidator:
    def check(items: Any) -> Any:
        if isinstance(items, list) and len(items) > most:
            raise ValueError(f"it holds {len(items):,} {what}, and may hold {most:,}. Split the request")
        return items

    return BeforeValidator(check)


class Named(Strict):
    id: Name | None = Field(None, description="Yours, given back with the trade's figures.")
    underlying: str
    line: Ordinal | None = Field(None, description="The trade's line in a blotter, given back likewise.")


class Position(Contract, Named):
    """A contract on an underlying. It is checked alone, so a bad one refuses no other."""

    fault: str | None = Field(None, description="Why a blotter's row could not be read. It becomes the trade's error.")


class Scenario(Strict):
    name: Name | None = None
    spot: SpotShift = Field(0.0, description="A relative move of every underlying, with the volatility state held.")
    vol_shift: VolatilityShift = Field(0.0, description="Added to each trade's at-the-forward volatility.")
    rate_shift: RateShift = Field(0.0, description="Added to every rate.")

    @property
    def shift(self) -> Shift:
        return Shift(self.spot, self.vol_shift, self.rate_shift)


class PortfolioRequest(Answering):
    """Trades on any underlyings. `as_of`, `engine`, `paths` and `two_way` serve each market without its own."""

    trades: Annotated[list[SkipValidation[Position]], _at_most(MAX_TRADES, "trades")] = Field(min_length=1)
    as_of: AsOf | None = Field(None, description="The valuation date, or `today`. Default: each history's last date.")
    markets: dict[str, ValuationRequest] = Field({}, description="By symbol: any of a quote's parameters.")
    scenarios: Annotated[list[Scenario], _at_most(MAX_SCENARIOS, "scenarios")] = Field([])
    explain_from: Day | None = Field(None, description="Split each trade's change in value since this date.")
    explain_markets: dict[str, ValuationRequest] = Field(
        {}, description="By symbol: the quote's parameters on that date. Default: what was in force then."
    )
    engine: EngineChoice = Field("auto", description="`auto` simulates whatever depends on the path.")
    paths: Paths | None = Field(None, description="For whatever is simulated.")
    two_way: bool = Field(False, description="Add a bid and an ask to each trade, and to each underlying's total.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.explain_from and self.as_of and self.explain_from > self.as_of:
            raise ValueError(f"explain_from={self.explain_from} lies after as_of={self.as_of}. Give an earlier date")
        if self.explain_markets and not self.explain_from:
            raise ValueError("explain_markets has no meaning without explain_from. Give that date too")
        for market in (None, *self.markets.values()):
            self.market_with(market)
        return self

    def market_with(self, own: ValuationRequest | None) -> ValuationRequest:
        shared = self.model_dump(include=_FOR_EVERY_MARKET & self.model_fields_set)
        return ValuationRequest.model_validate(shared | (own.model_dump(exclude_unset=True) if own else {}))


class Part(Strict):
    """Some trades of one underlying, by their places in the request, with all that valuing them takes."""

    symbol: str
    market: ValuationRequest
    positions: dict[int, Position]
    scenarios: list[Scenario]
    explain_from: Day | None
    explain_market: ValuationRequest | None
