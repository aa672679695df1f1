"""Finds the tables in a JSON document by their shape, wherever a vendor's envelope has put them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from app.errors import Json, RefusalError, shown
from app.prices.dates.counts import as_count, is_epoch
from app.prices.dates.parsing import is_written_date
from app.prices.headers import PRICE_ROLES, meaning
from app.prices.limits import MAX_NESTING, MAX_TABLES, check_shape, too_deep
from app.prices.table import Cell, Row, Table, as_label

_HEADER_KEYS = re.compile("col|field|header|title|schema", re.IGNORECASE)
_GENERIC_KEYS = {"", "data", "values", "rows", "result", "results", "items", "candles", "bars", "series", "history"}
_PLAIN = frozenset((float, str))
_Rows = Callable[[], Iterable[Sequence[Any]]]


def json_tables(document: Any, read_as: Json) -> list[Table]:
    finder = _Finder(read_as)
    finder.visit(document, "", {}, 0)
    if isinstance(document, dict) and not finder.tables and any(map(_is_date, _flat(document).values())):
        finder.records("", [document])
    return finder.tables


def _cell(value: Any) -> Cell:
    if type(value) is float or type(value) is str:
        return value
    return (
        ""
        if value is None
        else json.dumps(value)
        if isinstance(value, bool)
        else f"{type(value).__name__} of {len(value)}"
    )


def _is_date(value: Any) -> bool:
    return isinstance(value, str | float) and (is_epoch(as_count(value)) or is_written_date(value))


def _is_scalars(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(item, dict | list) for item in value[:50])


def _is_keyed(node: Any) -> bool:
    """Whether an object's keys are dates or row numbers, and so are data."""
    if not isinstance(node, dict) or not node:
        return False
    keys = list(islice(node, 20))
    if isinstance(inner := node[keys[0]], dict) and inner and all(map(_is_date, islice(inner, 3))):
        return False  # the dates are one level down, under a numeric ticker
    if 2 * sum(map(_is_date, keys)) > len(keys):
        return not any(
            isinstance(value, list) and value and isinstance(value[0], dict | list)
            for value in islice(node.values(), 20)
        )
    return (
        all(key.isdecimal() and len(key) < 8 and key == str(int(key)) for key in node)
        and max(map(int, node)) < 2 * len(node) + 1000
    )


def _flat(record: Json, prefix: str = "", depth: int = 0) -> Json:
    _check_depth(depth)
    flat = {}
    for key, value in record.items():
        flat.update(_flat(value, f"{prefix}{key} ", depth + 1) if isinstance(value, dict) else {prefix + key: value})
    return flat


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise too_deep()


def _arrays(node: Json, depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """The lists of plain values in an object, and in the objects that it wraps."""
    for key, value in node.items():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if _is_scalars(value):
            yield key, value
        elif isinstance(inner, dict) and depth < 3:
            yield from _arrays(inner, depth + 1)


class _Finder:
    def __init__(self, read_as: Json) -> None:
        self.read_as = read_as
        self.tables: list[Table] = []
        self.utc_offset = 0.0

    def add(self, name: str, header: Sequence[str] | None, count: int, body: _Rows) -> None:
        check_shape(count, len(header or ()))
        if len(self.tables) == MAX_TABLES:
            raise RefusalError("file_too_large", f"The JSON holds more than {MAX_TABLES} tables. Send one.", 413)

        plain = _PLAIN.issuperset(map(type, chain.from_iterable(body())))

        def rows() -> Iterator[Row]:
            cells = body() if plain else ([_cell(value) for value in values] for values in body())
            return enumerate(cells, 1) if header is None else enumerate(chain([header], cells))

        self.tables.append(Table(rows, self.read_as, as_label(name), "record", self.utc_offset))

    def visit(self, node: Any, name: str, parent: Json, depth: int) -> None:
        _check_depth(depth)
        if isinstance(node, list):
            self.visit_list(node, name, parent, depth)
        elif _is_keyed(node):
            self.keyed(name, node)
        elif isinstance(node, dict):
            self.visit_object(node, name, depth)

    def visit_list(self, items: list[Any], name: str, parent: Json, depth: int) -> None:
        first = next((item for item in items if item is not None), None)
        if isinstance(first, dict):
            fields = _flat(first).values()
            # Objects that each wrap a table, unlike dated records that happen to carry a list.
            wraps = any(isinstance(value, list) and value for value in fields)
            wraps = wraps and (len(items) == 1 or not any(map(_is_date, fields)))
            if wraps and len(items) <= MAX_TABLES:
                before = len(self.tables)
                for number, item in enumerate(items, 1):
                    self.visit(item, name if len(items) == 1 else f"{name} {number}", {}, depth + 1)
                if len(items) == 1 and len(self.tables) > before:
                    return
            self.records(name, items)
        elif isinstance(first, list):
            if any(isinstance(item, dict | list) for item in first) and len(items) <= MAX_TABLES:
                for item in items:
                    self.visit(item, name, {}, depth + 1)
            else:
                self.matrix(name, items, len(first), parent)
        elif first is not None:
            self.add(name, [name] if name and not isinstance(first, str) else None, len(items), lambda: zip(items))

    def visit_object(self, node: Json, name: str, depth: int) -> None:
        meta = node.get("meta")
        if isinstance(meta, dict) and isinstance(offset := meta.get("gmtoffset"), float) and abs(offset) < 86_400:
            self.utc_offset = offset
        label = next((node[key] for key in ("symbol", "ticker") if isinstance(node.get(key), str)), None)
        name = label or name
        keyed = {
            key: value
            for key, value in node.items()
            if _is_keyed(value) and _is_scalars(list(islice(value.values(), 50)))
        }
        if keyed:
            keys = _in_order(dict.fromkeys(chain.from_iterable(keyed.values())))
            self.add(
                name, ["", *keyed], len(keys), lambda: ([key, *(c.get(key) for c in keyed.values())] for key in keys)
            )
        used = self.columns(name, node) if any(map(_is_scalars, node.values())) else set()
        for key, value in node.items():
            if isinstance(value, dict | list) and key not in keyed and id(value) not in used:
                generic = label is not None or key.lower() in _GENERIC_KEYS or (key.lower() == "prices" and name)
                inner = name if generic and name and not _is_pairs(value) else key
                if not any(id(array) in used for _, array in _arrays({key: value})):
                    self.visit(value, inner, node, depth + 1)

    def columns(self, name: str, node: Json) -> set[int]:
        """Lists side by side. Returns the ones that were taken."""
        if any(isinstance(value, list) and value and isinstance(value[0], list) for value in node.values()):
            return {id(value) for value in node.values() if _is_scalars(value)}
        arrays = list(_arrays(node))
        length = max(len(array) for _, array in arrays)
        own = [(key, value) for key, value in node.items() if _is_scalars(value)]
        dated = next(((key, array) for key, array in own if all(map(_is_date, array[:5]))), None)
        if dated:
            length = len(dated[1])
            uneven = [pair for pair in arrays if len(pair[1]) != length]
            prices = [pair for pair in uneven if meaning(pair[0]).role in PRICE_ROLES[:-1]]
            if prices or 0 < len(uneven) == len(arrays) - 1:
                key, other = (prices or uneven)[0]
                raise RefusalError(
                    "uneven_columns",
                    f"The list {shown(dated[0])} has {length} entries and {shown(key)} has {len(other)}. "
                    "Send one price a date.",
                )
        taken = [(key, array) for key, array in (arrays if dated else own) if len(array) == length]
        if len(taken) < 2:
            return set()
        # In a pandas series, "data" is no header, and must not be taken for the Portuguese for date.
        series = {"data": as_label(_cell(node["name"]))} if "name" in node and "index" in node else {}
        header = [series.get(key, key) for key, _ in taken]
        self.add(name, header, length, lambda: zip(*(array for _, array in taken), strict=True))
        return {id(array) for _, array in taken}

    def records(self, name: str, items: list[Any], keys: list[str] | None = None) -> None:
        check_shape(len(items))
        flat = items
        if set(map(type, items)) != {dict} or dict in map(type, chain.from_iterable(map(dict.values, items))):
            flat = [_flat(item) if isinstance(item, dict) else {} if item is None else {"": item} for item in items]
        header = list(dict.fromkeys(chain.from_iterable(flat)))
        if keys is None and len(header) > 1 and set(map(len, flat)) == {len(header)}:
            self.add(name, header, len(flat), lambda: map(itemgetter(*header), flat))
        elif keys is None:
            self.add(name, header, len(flat), lambda: (list(map(record.get, header)) for record in flat))
        else:
            pairs = list(zip(keys, flat, strict=True))
            self.add(name, ["", *header], len(flat), lambda: ([key, *map(row.get, header)] for key, row in pairs))

    def keyed(self, name: str, node: Json) -> None:
        keys = _in_order(node)
        values = [node[key] for key in keys]
        if any(isinstance(value, dict) for value in values):
            self.records(name, values, keys)
        else:
            rows = [
                [key, *value] if isinstance(value, list) else [key, value]
                for key, value in zip(keys, values, strict=True)
            ]
            self.matrix(name, rows, len(rows[0]), {})

    def matrix(self, name: str, items: list[Any], width: int, parent: Json) -> None:
        """A list of rows, whose header and index may stand beside it."""
        check_shape(len(items), width)
        rows = [item if isinstance(item, list) else [item] for item in items]
        if any(items is value and _HEADER_KEYS.search(key) for key, value in parent.items()):
            return
        named = (_names(value) for key, value in parent.items() if _HEADER_KEYS.search(key))
        header = next((names for names in named if len(names) == width), None)
        if (
            header is None
            and width == 2
            and name.lower() not in _GENERIC_KEYS
            and not all(isinstance(cell, str) and not is_written_date(cell) for cell in rows[0])
        ):
            header = ["", name]
        index = parent.get("index")
        if isinstance(index, list) and len(index) == len(rows):
            rows = [
                [*key, *row] if isinstance(key, list) else [key, *row] for key, row in zip(index, rows, strict=True)
            ]
            header = header and [""] * (len(rows[0]) - width) + header
        self.add(name, header, len(rows), lambda: rows)


def _is_pairs(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list) and len(value[0]) == 2


def _in_order(node: Json) -> list[str]:
    """Row numbers by value: a writer that sorts its keys puts 10 before 2."""
    return sorted(node, key=int) if all(key.isdecimal() and len(key) < 20 for key in node) else list(node)


def _names(value: Any) -> list[str]:
    if isinstance(value, str):
        return value.split(",")
    names = []
    for item in value if isinstance(value, list) else ():
        name = item.get("name", item.get("title", "")) if isinstance(item, dict) else item
        names.append(" ".join(as_label(_cell(part)) for part in (name if isinstance(name, list) else [name])))
    return names
