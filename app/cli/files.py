"""Files on this machine."""

import re
import sys
from pathlib import Path

from app.errors import RefusalError, shown

_KINDS = "csv|tsv|txt|dat|prn|json|jsonl|ndjson|xls|xlsx|xlsm|xlsb|ods|parquet|html|htm|xml"
_PACKINGS = "gz|bz2|xz|zip"
_ENDING = re.compile(rf"(\.({_KINDS})(\.({_PACKINGS}))?|\.({_PACKINGS}))\Z", re.IGNORECASE)


def read_file(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise _unreadable(name, error) from None


def symbol_of(name: str) -> str | None:
    """600519.SH for 600519.SH.csv.gz. None if the name does not end as a price file's does."""
    stem, endings = _ENDING.subn("", Path(name).name)
    return stem if endings else None


def files_in(folder: Path) -> list[Path]:
    """Without subfolders, hidden files, and the lock files that Excel leaves beside an open workbook."""
    try:
        return sorted(path for path in folder.iterdir() if not path.is_dir() and not path.name.startswith((".", "~$")))
    except OSError as error:
        raise _unreadable(str(folder), error) from None


def _unreadable(name: str, error: OSError) -> RefusalError:
    return RefusalError("unreadable_file", f"Cannot read {shown(name, 200)}: {error.strerror}. Check the path.")
