"""The market that is stored for an underlying."""

from datetime import date
from typing import Any

from pydantic import Field

from app.fields import Label, PriceLimit, Rate, Sharpe, Strict, TradingCost
from app.market.tables import StoredTables
from models.pricing.hedging.risk import Charges

ShortRates = tuple[float | None, float | None]
SCALARS_AND_CURVES = ("rate", "rate_curve"), ("dividend_yield", "yield_curve")


class FlatRateSettings(Strict):
    rate: Rate | None = Field(None, description="The riskless rate: yearly, continuously compounded, 0.03 for 3%.")
    dividend_yield: Rate | None = Field(None, description="Yearly. For a currency, the foreign rate.")


class MarketSettings(StoredTables, FlatRateSettings):
    price_limit: PriceLimit | None = Field(
        None, description="The furthest that a close may lie from the one before: 0.1 for 10%."
    )
    currency: Label | None = Field(None, description="A label. Values in different currencies are never added.")
    sharpe: Sharpe | None = Field(None, description="The yearly Sharpe ratio that a bid and an ask earn. Default 0.5.")
    trading_cost: TradingCost | None = Field(None, description="A share of the value that a hedge trades. Default 0.")

    @property
    def short_rates(self) -> ShortRates:
        """The rate and the yield for work along the history, where today's curves say little beyond their level."""
        return (
            self.rate_curve[0].rate if self.rate_curve else self.rate,
            self.yield_curve[0].rate if self.yield_curve else self.dividend_yield,
        )

    def charges(self, sharpe: float | None, trading_cost: float | None) -> Charges:
        """With these in place of the stored ones, where they are given."""
        asked, stored = (sharpe, trading_cost), (self.sharpe, self.trading_cost)
        return Charges(
            *(
                next(each for each in choices if each is not None)
                for choices in zip(asked, stored, Charges(), strict=True)
            )
        )

    def overridden(self, request: StoredTables, as_of: date | None) -> "MarketSettings":
        """By a quote's own scalars and tables. The stored past stays, since the version learned without it."""
        changes: dict[str, Any] = {}
        for scalar, table in SCALARS_AND_CURVES:
            if (value := getattr(request, scalar)) is not None:
                changes |= {scalar: value, table: None}
            if (curve := getattr(request, table)) is not None:
                changes[table] = curve or None
        for table in ("dividends", "events"):
            if (rows := getattr(request, table)) is not None:
                past = [row for row in getattr(self, table) or () if as_of and row.date <= as_of]
                by_date = {row.date: row for row in (*past, *rows)}
                changes[table] = [by_date[day] for day in sorted(by_date)]
        return self.model_copy(update=changes) if changes else self

    def changed(self, change: Strict) -> "MarketSettings":
        """With those of its fields that the change names. An empty table is no table."""
        given = {name: getattr(change, name) for name in change.model_fields_set & MarketSettings.model_fields.keys()}
        return self.model_copy(update={name: None if value == [] else value for name, value in given.items()})


NO_SETTINGS = MarketSettings.model_validate({})
MARKET_ID = r"^\d{1,9}(-[0-9a-f]{12})?$"


def market_id(number: int, days_id: str | None) -> str:
    """Names the settings of that number, and any trading days."""
    return f"{number}-{days_id}" if days_id else str(number)
