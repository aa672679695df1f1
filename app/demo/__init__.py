"""A real underlying to try: dollars per euro, from the European Central Bank's reference rates."""

from importlib.resources import files

from app.intake import uploads
from app.intake.requests import UploadRequest
from app.prices.reader import read_prices
from app.settings import Settings
from app.store import facts, underlyings
from app.store.admission import Caller
from app.store.database import Database
from app.store.revisions import UploadedFile

DEMO_SYMBOL = "EURUSD"


def example_blotter() -> bytes:
    """Made-up trades on the demo's underlying."""
    return files(__name__).joinpath("trades.csv").read_bytes()


def load_demo(database: Database, settings: Settings) -> bool:
    """Load it on the first start only, so that it stays deleted. True if the symbol is there to quote."""
    with database.write() as connection:
        exists = underlyings.find(connection, DEMO_SYMBOL) is not None
        if not facts.record(connection, "demo", "loaded") or exists:
            return exists
        body = files(__name__).joinpath("eurusd.csv").read_bytes()
        # Round dollar and euro rates, for show: a desk sets its own.
        request = UploadRequest.model_validate({"rate": 0.04, "dividend_yield": 0.02})
        reading = read_prices(body, request.read_options())
        source = UploadedFile.of(body, reading.read_as)
        uploads.store(connection, DEMO_SYMBOL, reading, source, request, Caller(settings))
    return True
