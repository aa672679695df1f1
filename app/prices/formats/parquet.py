"""A Parquet file as a table."""

from collections.abc import Iterator
from typing import Any

from app.prices.formats.workbooks import native_reader
from app.prices.limits import check_shape, check_unpacked
from app.prices.table import Cell, Row, Table

_KIND = "a Parquet file"


def parquet_table(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with native_reader(_KIND):
        plain = pq.ParquetFile(pa.BufferReader(data))
        groups = [plain.metadata.row_group(index) for index in range(plain.metadata.num_row_groups)]
        check_shape(sum(group.num_rows for group in groups), plain.metadata.num_columns)
        check_unpacked(sum(group.total_byte_size for group in groups))
        names = [field.name for field in plain.schema_arrow if not pa.types.is_nested(field.type)]
        # Text stays a dictionary: spelled out, one long value repeated on every row could fill the memory.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)

    def rows() -> Iterator[Row]:
        yield 0, names
        number = 1
        with native_reader(_KIND):
            for batch in file.iter_batches(200_000 // (len(names) + 1), columns=names, use_threads=False):
                yield from enumerate(zip(*map(_cells, batch.columns), strict=True), number)
                number += batch.num_rows

    return Table(rows, {"format": "parquet"}, unit="row")


def _cells(column: Any) -> list[Cell]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        used = column.indices.unique().drop_null()
        words = dict(zip(used.to_pylist(), _cells(column.dictionary.take(used)), strict=True))
        return [words.get(index, "") for index in column.indices.to_pylist()]
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        column = column.cast(pa.float64(), safe=False)
    elif pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())
    else:
        try:
            # A timestamp becomes the text of its own time zone, so its date is the local one.
            column = column.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return [""] * len(column)
    return ["" if value is None else value for value in column.to_pylist()]
