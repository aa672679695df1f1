"""What every format becomes before its columns are looked at."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from app.errors import Json, RefusalError, shown
from app.prices.limits import MAX_COLUMNS

Cell = str | float
"""Text, or a number that the format itself typed and that so has no decimal mark to find. Empty is `""`."""

Row = tuple[int, Sequence[Cell]]
"""A row's cells, after the number by which a user finds it."""

MOST_CHOICES = MAX_COLUMNS


@dataclass(frozen=True)
class Table:
    """`rows` starts afresh on each call, so that a large file is never held as cells.

    `unit` is the word for a row's number, and `utc_offset` the seconds that the file says its epochs are behind.
    `counts_from_1904` is a workbook's date system, and `has_formulas` tells that a blank cell may hide a formula.
    """

    rows: Callable[[], Iterator[Row]]
    read_as: Json = field(default_factory=dict)
    name: str = ""
    unit: str = "line"
    utc_offset: float = 0.0
    counts_from_1904: bool = False
    has_formulas: bool = False
    first_column: int = 0
    """The blank columns of a sheet that its rows leave out."""


@dataclass(frozen=True)
class Cells:
    """One column's cells, and where each of them stands."""

    values: Sequence[Cell]
    numbers: Sequence[int]
    unit: str

    def place(self, index: int) -> str:
        return f"{self.unit} {self.numbers[index]}"

    def quote(self, index: int) -> str:
        return f"{shown(as_text(self.values[index]))} ({self.place(index)})"


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e20 else repr(cell)


def as_label(cell: Cell) -> str:
    """A name that is safe to store and to send back as an option."""
    words = as_text(cell)[:120].removeprefix("=").strip("'\"").split()
    return "".join(filter(str.isprintable, " ".join(words)))


def ask(code: str, problem: str, parameter: str, choices: Iterable[str]) -> RefusalError:
    """The refusal for something that only the user can settle."""
    options = list(dict.fromkeys(choices))
    listed = ", ".join(shown(chosen) for chosen in options[:20])
    more = f" and {len(options) - 20} more" if len(options) > 20 else ""
    cure = f"Send {parameter} as one of {listed}{more}." if options else f"Leave out {parameter}."
    return RefusalError(code, f"{problem} {cure}", extra={"parameter": parameter, "choices": options[:MOST_CHOICES]})


def damaged(kind: str) -> RefusalError:
    return RefusalError(
        "damaged_file",
        f"The file starts like {kind}, but is damaged, cut short or locked by a password. Export it again, or as CSV.",
    )
