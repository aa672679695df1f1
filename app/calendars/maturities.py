"""Every way to write a maturity, resolved to an expiry, steps and years."""

import re
from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from app.calendars.clock import Clock
from app.errors import RefusalError, shown
from models.market import Expiry
from models.methods import FARTHEST_METHOD

_SLACK = 1.01
"""Room for a count of steps such as 504 for two years, where a year holds 250."""

_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_COUNT = re.compile(r"(\d{1,9}(?:\.\d{0,20})?|\.\d{1,20})(e-?\d\d?)?(bd|d|w|m|y|)", re.ASCII)
_YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0, "": 1.0}
_FORMS = "Write a date (2027-03-19), a tenor (30d, 2w, 3m, 1y), steps (21bd) or years (0.25)."


class Reach(NamedTuple):
    """The longest maturity allowed. `cure` ends the refusal of a longer one, if there is a way to go further."""

    years: int
    cure: str = ""


_CURVES_REACH = Reach(100)


def is_date(maturity: str) -> bool:
    return _DATE.fullmatch(maturity) is not None


def resolve(maturity: str, steps_per_year: float, clock: Clock | None, reach: Reach) -> Expiry:
    """`clock` is None for a history without dates."""
    if is_date(maturity):
        return _dated(maturity, clock, reach)
    match = _COUNT.fullmatch(maturity.lower())
    if match is None:
        raise _refusal(maturity, f"cannot be read. {_FORMS}")
    count, unit = float(match[1] + (match[2] or "")), match[3]
    years = count / steps_per_year if unit == "bd" else count * _YEARS_IN[unit]
    if years > _SLACK * reach.years:
        hint = f" A bare number is years: for days write {count:g}d, for steps {count:g}bd." if not unit else ""
        raise _refusal(maturity, f"is {years:.3g} years away, and quotes reach {reach.years} years.{hint} {reach.cure}")
    if 0 < years < 1e-8:
        raise _refusal(maturity, "is less than a second. Write 0 for the intrinsic value.")
    if unit == "bd":
        return Expiry(maturity, clock.date_after(count) if clock else None, count, years)
    if clock is None or not unit:
        expiry = clock.as_of + timedelta(round(365 * years)) if clock else None
        return Expiry(maturity, expiry, years * steps_per_year, years)
    whole = count * {"d": 1, "w": 7, "m": 1, "y": 12}[unit]
    if not whole.is_integer():
        raise _refusal(maturity, f"is not a whole number of days or months. {_FORMS}")
    end = clock.as_of + timedelta(whole) if unit in "dw" else add_months(clock.as_of, int(whole))
    return _until(maturity, clock.roll(end) if whole else end, clock)


def nominal_years(maturity: str, steps_per_year: float, clock: Clock | None) -> float:
    """To a point of a curve, which may lie far beyond any expiry or have passed. A tenor is not rolled."""
    if is_date(maturity):
        day, clock = _date(maturity, clock)
        return (day - clock.as_of).days / 365
    if not (years := resolve(maturity, steps_per_year, None, _CURVES_REACH).years):
        raise _refusal(maturity, "is no time at all. Write the shortest as 1d.")
    return years


def point_years(maturity: str, steps_per_year: float, clock: Clock | None) -> float:
    """The same, but exactly as far as an expiry of that maturity, wherever there can be one."""
    years = nominal_years(maturity, steps_per_year, clock)
    is_expiry = not is_date(maturity) and years <= FARTHEST_METHOD.max_years
    return resolve(maturity, steps_per_year, clock, _CURVES_REACH).years if is_expiry else years


def _date(maturity: str, clock: Clock | None) -> tuple[date, Clock]:
    if clock is None:
        raise _refusal(maturity, "is a date, but the history has none. Write steps (21bd), a tenor (3m) or years.")
    try:
        return date.fromisoformat(maturity), clock
    except ValueError:
        raise _refusal(maturity, f"is not a date. {_FORMS}") from None


def _dated(maturity: str, clock: Clock | None, reach: Reach) -> Expiry:
    expiry, clock = _date(maturity, clock)
    if expiry < clock.as_of:
        raise _refusal(maturity, f"lies before the valuation date {clock.as_of}. Give a later one, or set as_of.")
    years = (expiry - clock.as_of).days / 365
    if years > _SLACK * reach.years and expiry > clock.roll(add_months(clock.as_of, 12 * reach.years)):
        reason = f"is more than {reach.years} years after the valuation date {clock.as_of}. Give an earlier one."
        raise _refusal(maturity, f"{reason} {reach.cure}")
    return _until(maturity, expiry, clock)


def _until(maturity: str, expiry: date, clock: Clock) -> Expiry:
    return Expiry(maturity, expiry, clock.steps(expiry), (expiry - clock.as_of).days / 365, by_date=True)


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _refusal(maturity: str, reason: str) -> RefusalError:
    return RefusalError("bad_maturity", f"The maturity {shown(maturity)} {reason}".rstrip())
