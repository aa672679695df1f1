"""The bounds on a price file. Each is checked before the memory it guards is spent."""

from app.errors import RefusalError

MAX_BODY_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_LINE_BYTES = 2**20
MAX_NESTING = 20
MAX_TABLES = 1_000
# Titles, blank rows and footers do not count as rows, up to this many.
SPARE_ROWS = 1_000


def too_large(what: str) -> RefusalError:
    return RefusalError("file_too_large", f"The file {what}. Export only the dates and closes of one underlying.", 413)


def too_deep() -> RefusalError:
    return RefusalError("nested_too_deep", f"The JSON is nested more than {MAX_NESTING} deep. Send a list of prices.")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise too_large(f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS + SPARE_ROWS:
        raise too_large(f"has more than {MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise too_large(f"has more than {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise too_large(f"has more than {MAX_CELLS:,} cells")
