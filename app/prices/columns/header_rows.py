"""Which of the rows above the data is the header, and the name that each column gets from them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from app.prices.dates.parsing import could_be_date
from app.prices.headers import HeaderMeaning, meaning
from app.prices.numerals import is_number
from app.prices.table import Cell, as_label

_LETTERS = {"t": "time", "d": "date", "o": "open", "h": "high", "l": "low", "c": "close", "v": "other", "n": "other"}


def is_plain_header(cells: Sequence[Cell]) -> bool:
    roles = [meaning(as_label(cell)).role for cell in cells[:30] if cell != ""]
    return len(roles) > 1 and "date" in roles and not any(is_number(cell) for cell in cells[:30])


def header_position(
    above: list[Sequence[Cell]], data: Sequence[Cell], width: int, date_format: str | None
) -> int | None:
    """The nearest row that names the date and another column; else the one with the most known words."""
    numeric = [index for index, cell in enumerate(data) if is_number(cell)]
    best, best_score = None, (False, False, -1, 0)
    for position, cells in enumerate(above):
        labels = [as_label(cell) for cell in cells]
        filled = [index for index, label in enumerate(labels) if label]
        title = width > 1 and filled == [0] and numeric != [0]
        if not filled or title or could_be_date(cells[0], date_format):
            continue
        known = [found for found in map(meaning, labels) if found.role]
        exact = [found.role for found in known if not found.rest]
        if len(labels) < width - 1 and len(exact) < 2:
            continue
        plain = (
            "date" in exact and len(set(exact)) > 1 and not any(could_be_date(cell, date_format) for cell in cells[:30])
        )
        score = (
            (True, True, 0, 0)
            if plain
            else (False, filled[-1] <= width, len(known) + len(exact), len(set(labels) - {""}))
        )
        if score >= best_score:
            best, best_score = position, score
    return best


def column_names(
    header: list[str] | None, others: list[Sequence[Cell]], count: int
) -> list[tuple[str, tuple[str, ...], HeaderMeaning]]:
    """A label, aliases and a meaning for each column. Other header rows tell apart the columns of one name."""
    names = [*(header or []), *[""] * count][:count]
    repeats = Counter(names)
    rows = [[*map(as_label, row), *[""] * count][:count] for row in others] if header else []
    # A merged cell stands over its first column only.
    spread = [list(row) for row in rows]
    for row in spread:
        for index in range(1, count):
            row[index] = row[index] or row[index - 1]
    letters = {name.split(" ")[-1].lower() for name in names}
    bars = "c" in letters and ({"h", "l"} <= letters or ("t" in letters and letters <= {*_LETTERS, "s", ""}))
    found = []
    for index, name in enumerate(names):
        label, named = name, meaning(name)
        aliases = tuple(dict.fromkeys(row[index] for row in spread if row[index]))
        if name and repeats[name] > 1:
            twins = [other for other in range(count) if names[other] == name][:50]
            telling = [row[index] for row in spread if len({row[twin] for twin in twins}) > 1]
            label = " ".join([name, *filter(None, telling[-2:])])
            adjusted = named.role == "close" and any(meaning(row[index]) == HeaderMeaning("adjusted") for row in rows)
            named = replace(named, role="adjusted") if adjusted else named
        elif not name:
            label = next((row[index] for row in reversed(rows) if row[index]), "")
            named = meaning(label)
        if bars and (letter := name.split(" ")[-1].lower()) in _LETTERS:
            named = HeaderMeaning(_LETTERS[letter], tuple(name.split(" ")[:-1]), plain=" " not in name)
        found.append((label, aliases, named))
    labels = Counter(label for label, _, _ in found)
    return [
        (label if label and labels[label] == 1 else f"{label} #{index + 1}".strip(), aliases, named)
        for index, (label, aliases, named) in enumerate(found)
    ]
