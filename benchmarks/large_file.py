"""Uploads a million rows in several formats to a real server, and quotes from it meanwhile.

    python -m benchmarks.large_file [NAME ...]

Memory is the peak of the server plus that of the process that reads the file, taken from /proc, so on Linux only.
"""

import gzip
import io
import json
import re
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.histories import sp500
from tests.support.service import Service, ok
from tests.unit.prices.samples import workbook

ROWS = 1_000_000
MINUTES = np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(ROWS)
PRICES = np.round(100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.0005, ROWS))), 2)


def minute_bars() -> bytes:
    rows = (f"{at},{p},{p},{p},{p},1200\n" for at, p in zip(MINUTES.tolist(), PRICES.tolist(), strict=True))
    return ("Date,Open,High,Low,Close,Volume\n" + "".join(rows)).encode()


def german_days() -> bytes:
    """The slowest text: every date is new, and neither dates nor numbers are in the plain form."""
    days = (np.datetime64("1000-01-01") + np.arange(ROWS)).tolist()
    rows = (
        f"{d.day}.{d.month}.{d.year};{str(p).replace('.', ',')} €\n" for d, p in zip(days, PRICES.tolist(), strict=True)
    )
    return ("Datum;Schlusskurs\n" + "".join(rows)).encode()


def many_tickers() -> bytes:
    days = np.busday_offset("2010-01-04", np.arange(ROWS) % 2500).tolist()
    rows = (f"T{row // 2500},{days[row]},{p}\n" for row, p in enumerate(PRICES.tolist()))
    return gzip.compress(("Symbol,Date,Close\n" + "".join(rows)).encode(), 1)


def json_records() -> bytes:
    pairs = zip(MINUTES.astype(str).tolist(), PRICES.tolist(), strict=True)
    return json.dumps({"prices": [{"date": at, "price": price} for at, price in pairs]}).encode()


def parquet() -> bytes:
    saved = io.BytesIO()
    pq.write_table(pa.table({"time": MINUTES, "open": PRICES, "close": PRICES}), saved)
    return saved.getvalue()


def xlsx() -> bytes:
    """Written as XML into a small workbook, since a library takes a minute over it."""
    serials = (MINUTES.astype(np.int64) / 86_400 + 25_569).tolist()
    rows = (
        f'<row r="{n}"><c r="A{n}"><v>{at}</v></c><c r="B{n}"><v>{price}</v></c></row>'
        for n, (at, price) in enumerate(zip(serials, PRICES.tolist(), strict=True), 2)
    )
    more, saved = ("".join(rows) + "</sheetData>").encode(), io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Prices=[["Date", "Close"]]))) as small,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in small.namelist():
            large.writestr(name, small.read(name).replace(b"</sheetData>", more))
    return saved.getvalue()


FILES: dict[str, Callable[[], bytes]] = {
    make.__name__: make for make in (minute_bars, german_days, many_tickers, json_records, parquet, xlsx)
}


def peak_megabytes(pid: int) -> float:
    with suppress(OSError):
        children = [
            child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()
        ]
        own = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
        return (int(own[1]) / 1000 if own else 0) + sum(peak_megabytes(int(child)) for child in children)
    return 0


def measure(service: Service, name: str) -> str:
    body = FILES[name]()
    query = {"train": False, **({"ticker": "T7"} if name == "many_tickers" else {})}
    waits, memory, start = [], 0.0, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(service.api.post, f"/v1/underlyings/{name}/history", content=body, params=query)
        while not upload.done():
            asked = time.perf_counter()
            service.api.quote("SPX")
            waits.append(1000 * (time.perf_counter() - asked))
            memory = max(memory, peak_megabytes(service.process.pid))
            time.sleep(0.03)
    seconds, kept = time.perf_counter() - start, ok(upload.result())["history"]["rows"]
    return (
        f"| {name} | {len(body) / 2**20:.0f} | {kept:,} | {seconds:.1f} | {memory:.0f} "
        f"| {np.median(waits):.0f} | {max(waits):.0f} |"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        with Service(folder) as service:
            service.api.upload("SPX", *sp500(), rate=0.03)
            service.api.train("SPX")
        print("| File | MiB | Rows kept | Seconds | Peak MB | Median quote, ms | Slowest quote, ms |")
        for name in sys.argv[1:] or FILES:
            with Service(folder, worker=False) as service:
                service.api.quote("SPX")
                print(measure(service, name), flush=True)


if __name__ == "__main__":
    main()
