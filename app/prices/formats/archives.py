"""Finds a file's format from its first bytes, and takes it out of its archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from app.errors import RefusalError, shown
from app.prices.limits import MAX_UNPACKED_BYTES, check_unpacked, too_large
from app.prices.table import damaged

ARCHIVE_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
_MOST_MEMBERS = 10_000
_MOST_LAYERS = 2
_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "xz",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    **dict.fromkeys((b"\t\0\4\0", b"\t\2\6\0", b"\t\4\6\0", b"\t\x08\x08\0", b"\t\x08\x10\0"), "xls"),  # bare BIFF
    b"PAR1": "parquet",
}
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"GIF8": "an image",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"ARROW1": "an Arrow file",
    b"SQLite format": "a database",
    b"{\\rtf": "a rich-text document",
}


def signature(data: bytes) -> str:
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), "text")


def unsupported(what: str) -> RefusalError:
    return RefusalError("unsupported_format", f"The file is {what}. Send CSV, JSON, Parquet, xlsx, xls or ods.")


def unpack(data: bytes) -> tuple[bytes, str, list[str]]:
    """The innermost file, its format (`text`, `xlsx`, `xls`, `ods` or `parquet`) and the archives around it."""
    layers: list[str] = []
    while (kind := signature(data)) in ("gzip", "bzip2", "xz", "zip"):
        try:
            if kind == "zip" and (workbook := _workbook_kind(data)):
                return data, workbook, layers
            if len(layers) == _MOST_LAYERS:
                raise unsupported(f"packed in more than {_MOST_LAYERS} archives")
            data = _only_member(data) if kind == "zip" else _decompressed(data, kind)
        except ARCHIVE_ERRORS as error:
            raise damaged(f"a {kind} archive") from error
        layers.append(kind)
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise unsupported(what)
    if data[257:262] == b"ustar":
        raise unsupported("a tar archive")
    return data, kind, layers


def _workbook_kind(data: bytes) -> str | None:
    if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise too_large(f"is an archive of more than {_MOST_MEMBERS:,} files")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        return "xlsx"
    if {"mimetype", "content.xml"} <= names:
        return "ods"
    if "[content_types].xml" in names:
        raise unsupported("an Office document of another kind (xlsb, docx or pptx)")
    return None


def _only_member(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # Finder adds a hidden twin of every file.
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith("/") and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if len(members) != 1:
            names = "".join(f" {shown(member.filename)}" for member in members[:5])
            raise RefusalError(
                "several_files" if members else "empty_file",
                f"The zip archive holds {len(members)} files{names}. Send the price file alone.",
            )
        with archive.open(members[0]) as stream:
            return _bounded(stream)


def _decompressed(data: bytes, kind: str) -> bytes:
    packed = io.BytesIO(data)
    with gzip.open(packed) if kind == "gzip" else bz2.open(packed) if kind == "bzip2" else lzma.open(packed) as stream:
        return _bounded(stream)


def _bounded(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    unpacked = io.BytesIO()
    while unpacked.tell() <= MAX_UNPACKED_BYTES and (chunk := stream.read(2**20)):
        unpacked.write(chunk)
    check_unpacked(unpacked.tell())
    return unpacked.getvalue()
