import gc
import lzma
import weakref
from contextlib import closing

from app.intake import uploads
from app.intake.requests import UploadRequest
from app.prices.reader import read_prices
from app.quoting.cache import ModelCache
from app.settings import Settings
from app.store import underlyings
from app.store.admission import Caller
from app.store.migrate import open_database
from app.store.revisions import UploadedFile
from tests.support.store_release import RELEASES


def test_a_new_close_takes_the_last_one_s_place_in_the_cache(tmp_path):
    stored = RELEASES / "0.1.0" / "kernelquote.sqlite.xz"
    (tmp_path / "kernelquote.sqlite").write_bytes(lzma.decompress(stored.read_bytes()))
    cache, request, body = ModelCache(16), UploadRequest(train=False), b"Date,Close\n2024-07-01,101\n"

    def current(connection):
        underlying = underlyings.get(connection, "SPLICED")
        return cache.model(connection, underlying, underlying.active_version, None)

    with closing(open_database(Settings(data_dir=tmp_path))) as database, database.write() as connection:
        old = weakref.ref(current(connection))
        assert current(connection) is old()
        reading = read_prices(body, request.read_options())
        uploads.store(
            connection, "SPLICED", reading, UploadedFile.of(body, reading.read_as), request, Caller(Settings())
        )
        assert current(connection).history.closes[-1] == 101
    gc.collect()
    assert old() is None
