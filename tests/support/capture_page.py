"""Takes the README's picture of the page, at full training effort: `python -m tests.support.capture_page`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from arch.data import nasdaq, wti

from tests.support.browser import Visit, chromium
from tests.support.histories import sp500
from tests.support.service import Service

PICTURE = Path(__file__).parents[2] / "docs" / "figures" / "page.png"


def main():
    with TemporaryDirectory() as folder, Service(folder, training_effort=1) as service, chromium() as browser:
        for symbol, closes in [("NASDAQ", nasdaq.load()["Adj Close"]), ("WTI", wti.load().iloc[:, 0].dropna())]:
            service.api.upload(symbol, closes.to_numpy(), closes.index.to_numpy().astype("datetime64[D]"))
        service.api.upload("SPX", *sp500(), rate=0.025, dividend_yield=0.02, calendar="XNYS")
        service.api.train("SPX")
        visit = Visit(browser, service.url, device_scale_factor=1.5, viewport={"width": 1440, "height": 1000})
        page = visit.open(symbol="SPX", as_of="2018-12-31")
        visit.panel("Risk-neutral density").locator("canvas").wait_for()
        page.screenshot(path=PICTURE)
        visit.close()


if __name__ == "__main__":
    main()
