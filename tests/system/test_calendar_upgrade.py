"""A calendar package's upgrade changes no quote that was given before it."""

import sys

from tests.support.histories import random_walk
from tests.support.service import Service, ok

UPGRADED = """
import sys, exchange_calendars, pandas
kind = type(exchange_calendars.get_calendar("XIDX"))
known = kind.adhoc_holidays.fget
kind.adhoc_holidays = property(lambda self: [*known(self), *pandas.bdate_range("2024-08-05", periods=4)])
from app.cli import main
sys.argv[1:] = ["serve"]
main()
"""


def test_an_upgrade_takes_effect_with_the_next_revision_and_the_old_market_keeps_its_days(tmp_path, new_database_url):
    url = new_database_url()
    with Service(tmp_path, database_url=url) as old:
        old.api.upload("BBCA", *random_walk(200), rate=0.05, calendar="XIDX")
        old.api.train("BBCA", state="constant")
        then = old.api.quotes("BBCA", maturity="3m")
    with Service(tmp_path, (sys.executable, "-c", UPGRADED), database_url=url, worker=False) as new:
        assert new.api.quotes("BBCA", maturity="3m") == then
        ok(new.api.patch("/v1/underlyings/BBCA", json={"calendar": "XIDX"}))
        assert new.api.quote("BBCA")["steps"] == then["quotes"][0]["steps"] - 4
        assert new.api.quotes("BBCA", maturity="3m", market=then["market"])["quotes"] == then["quotes"]
