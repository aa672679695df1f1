"""What an upload, or a change of settings, may ask for."""

from collections import Counter
from dataclasses import fields, replace
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from app.calendars.names import canonical_name
from app.fields import Day, Number, Price, Strict
from app.market.settings import FlatRateSettings, MarketSettings
from app.prices.history import HistorySettings, ReadOptions, Split
from app.prices.merge import Mode

_Text = Annotated[str, Field(min_length=1, max_length=200)]
_Dates = Annotated[list[Day], Field(max_length=5000)]


class SplitSetting(Strict):
    date: Day = Field(description="The first date at the new price.")
    ratio: Annotated[Number, Field(ge=1e-9, le=1e9)] = Field(description="New shares for each old one.")


def _one_a_date(splits: list[SplitSetting]) -> list[SplitSetting]:
    for day, count in Counter(split.date for split in splits).items():
        if count > 1:
            raise ValueError(f"{day} has {count} splits. Give one, with the product of their ratios")
    return splits


class BasicSettings(FlatRateSettings):
    """Those that an upload may bring too."""

    steps_per_year: Annotated[Number, Field(ge=1, le=10_000)] | None = Field(
        None, description="Observations a year. Default: measured from the dates."
    )
    calendar: Annotated[_Text, AfterValidator(canonical_name)] | None = Field(
        None, description="An exchange, such as XNYS, XSHE or NYSE, whose trading days count the steps to an expiry."
    )

    def applied_to(self, settings: HistorySettings) -> HistorySettings:
        given = self.model_fields_set & {field.name for field in fields(HistorySettings)}
        given -= MarketSettings.model_fields.keys()
        return replace(settings, **{name: _canonical(name, getattr(self, name)) for name in given})


class SettingsChange(MarketSettings, BasicSettings):
    """A field that is left out stays as it is; null clears it; a list replaces the whole stored list."""

    holidays: _Dates | None = Field(None, description="Closed days beyond the calendar's own.")
    splits: Annotated[list[SplitSetting], Field(max_length=500), AfterValidator(_one_a_date)] | None = None
    excluded_dates: _Dates | None = Field(None, description="Dates whose prices are wrong, and are left out.")
    confirmed_dates: _Dates | None = Field(None, description="Real moves, no longer warned about.")


class UploadRequest(BasicSettings):
    mode: Mode = Field("merge", description="What to do with the history that is already stored.")
    train: bool = Field(True, description="Start a training, if there are 100 moves or more.")
    dry_run: bool = Field(False, description="Show how the file would be read, and store nothing.")
    last_price: Price | None = Field(None, description="The traded price on the last date, for an adjusted file.")
    column: _Text | None = Field(None, description="The price column, where the file has several.")
    ticker: _Text | None = Field(None, description="The ticker, where the file has several.")
    date_format: _Text | None = Field(None, description="A strftime format, such as `%d/%m/%Y`.")
    encoding: _Text | None = Field(None, description="Such as `gb18030`.")
    decimal: _Text | None = Field(None, description="The decimal mark: `.` or `,`.")
    sheet: _Text | None = Field(None, description="The sheet of a workbook.")

    def read_options(self) -> ReadOptions:
        return ReadOptions(**{field.name: getattr(self, field.name) for field in fields(ReadOptions)})


def _canonical(name: str, value: Any) -> Any:
    """Sorted, so that the same settings in another order make no new revision."""
    if name == "splits":
        return tuple(Split(split.date, split.ratio) for split in sorted(value or (), key=lambda split: split.date))
    return value if name in ("steps_per_year", "calendar") else tuple(sorted(set(value or ())))
