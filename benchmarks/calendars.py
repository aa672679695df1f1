"""How well holidays are estimated: real calendars are cut short, and compared with their later years.

python -m benchmarks.calendars
"""

from dataclasses import replace
from datetime import date

import exchange_calendars
import numpy as np

from app.calendars.sessions import Sessions, days_through, sessions
from app.calendars.trading_days import exchange_year
from models.series import Floats

YEARS, MONTH = range(2016, 2027), 30
SHOWN = ("XSHG", "XBOM", "XSES", "XIDX", "XKAR", "XSAU", "XTAI")
NO_DATES = np.empty(0, "datetime64[D]")


def cut_short(known: Sessions, year: int) -> Sessions:
    """With no closure after the year, not even those that follow a rule."""
    last = date(year, 12, 31)
    closures, extra_days = (days[days <= np.datetime64(last)] for days in (known.closures, known.extra_days))
    return replace(known, closures=closures, extra_days=extra_days, last=last)


def errors(known: Sessions, year: int, ahead: int) -> Floats:
    """The holidays, those placed on their day, and the mean errors in a month's and a year's count of steps.

    The errors are those of the estimate, and then those of counting every weekday.
    """
    days = days_through(date(year, 1, 1), date(year, 12, 31))
    truth, week = known.is_open(days), np.is_busday(days, weekmask=known.weekmask)
    estimate = np.isin(days, exchange_year(cut_short(known, year - ahead), year, NO_DATES)[0])
    found = [np.sum(week & ~truth), np.sum(week & ~truth & ~estimate)]
    for guess in (estimate, week):
        wrong = guess.astype(int) - truth
        found += [abs(np.convolve(wrong, np.ones(MONTH), "valid")).mean(), abs(wrong.sum())]
    return np.array(found)


def main() -> None:
    calendars = {name: sessions(name) for name in exchange_calendars.get_calendar_names(include_aliases=False)}
    print("Known through:", *(f"{name} {each.last.year}" for name, each in calendars.items() if each.last.year < 2060))
    # A change of week is not a holiday, and two calendars have no holidays at all.
    usable = {name: each for name, each in calendars.items() if len(each.closures) and name != "XTAE"}
    for ahead in (1, 2):
        print(f"{ahead} year(s) ahead: holidays placed; steps wrong in a month and a year; the same for every weekday")
        rows = {
            name: [errors(known, year, ahead) for year in YEARS if known.first.year + 3 <= year <= known.last.year]
            for name, known in usable.items()
        }
        every = [row for each in rows.values() for row in each]
        for name, each in ({name: rows[name] for name in SHOWN} | {f"all {len(rows)}": every}).items():
            holidays, placed, *wrong = np.mean(each, axis=0)
            print(f"  {name:7}{placed / holidays:5.0%}", *(f"{value:6.2f}" for value in wrong))


if __name__ == "__main__":
    main()
