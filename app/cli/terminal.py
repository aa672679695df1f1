"""Writing to the terminal. Results go to standard output, and all else to standard error.

File names, symbols and messages hold users' text, so nothing here is read as markup, and control characters are
written out as escapes.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from app.errors import Json
from app.tables import csv_text

Tell = Callable[[str, float], None]


def plain(value: object) -> str:
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(value))


def say(line: str = "") -> None:
    print(plain(line))


def note(line: str) -> None:
    print(plain(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[Json], about: str = "") -> None:
    for warning in warnings:
        note(f"warning: {about}{warning['message']} [{warning['code']}]")


def emit(answer: object, rows: list[Json], show: Callable[[], None], *, as_json: bool, as_csv: bool) -> None:
    """`answer` as JSON, `rows` as CSV, or else whatever `show` prints. Scripts get UTF-8 in any locale."""
    if as_json:
        text = json.dumps(answer, ensure_ascii=False, indent=2) + "\n"
        text = "".join(each if each.isprintable() or each == "\n" else json.dumps(each)[1:-1] for each in text)
    elif as_csv:
        cells = [{name: plain(cell) if isinstance(cell, str) else cell for name, cell in row.items()} for row in rows]
        text = csv_text(cells) if cells else ""
    else:
        show()
        text = ""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def print_job(job: Json, *, as_json: bool, as_csv: bool) -> None:
    row = {name: job[name] for name in ("id", "kind", "symbol", "status")}
    line = f"{job['kind']} job {job['id']}: {job['status']}"
    # A valuation has no one symbol.
    line = f"{job['symbol']}: {line}" if job["symbol"] else line
    emit({"job": job}, [row], lambda: say(line), as_json=as_json, as_csv=as_csv)


def table(columns: Mapping[str, Sequence[object]], left: Sequence[str] = ()) -> None:
    """Columns by their headings, aligned right unless named in `left`. No figure is ever cut to fit."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False, header_style="bold")
    for heading in columns:
        grid.add_column(Text(heading), justify="left" if heading in left else "right", no_wrap=True)
    for row in zip(*columns.values(), strict=True):
        grid.add_row(*(Text("-" if cell is None else plain(cell)) for cell in row))
    console = Console(width=10_000)
    with console.capture() as drawn:
        console.print(grid)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


@contextmanager
def progress() -> Iterator[Tell]:
    """A bar, on a terminal only, that is gone when the work is. It is told a label and the share done."""
    if not sys.stderr.isatty():
        yield lambda label, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = BarColumn(30), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda label, share: bar.update(task, description=plain(label), completed=share)
