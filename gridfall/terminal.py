"""Tables and progress bars as the commands show them, for scripts too."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

__all__ = ["print_table", "progress_bar"]

_SPELT_OUT = {
    **dict.fromkeys("−–—‑─━", "-"),
    **{"Ω": "Ohm", "±": "+/-", "×": "x", "·": "*", "…": "...", "°": "deg", "μ": "u", "∞": "inf"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "←": "<-", "λ": "lambda", "Δ": "delta "},
    **{"ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "ı": "i"},
}


def tolerate_encoding() -> None:
    """Let output in a narrow code page, as a pipe has on Windows, spell out what it lacks."""
    codecs.register_error("gridfall", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gridfall")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Letters lose their accents. Other scripts become escapes, so that names stay apart."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    plain = "".join(_SPELT_OUT.get(c, c) for c in parts if not "\u0300" <= c <= "\u036f")
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table. A column whose name starts with '>' is aligned to the right."""
    tolerate_encoding()
    _write_table(sys.stdout, title, columns, rows)


def table_height(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> int:
    """The lines that `print_table` takes, with the cells that a narrow terminal folds."""
    _write_table(text := io.StringIO(), title, columns, rows)
    return text.getvalue().count("\n")


def _write_table(
    file: TextIO, title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        right = name.startswith(">")
        table.add_column(name.lstrip(">"), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # Names from users' files stay text, and a pipe gets lines wide enough not to fold.
    width = None if sys.stdout.isatty() else 160
    console = Console(file=file, markup=False, emoji=False, highlight=False, width=width)
    console.print(f"\n{title}" if title else "", style="bold")
    console.print(table)


@contextmanager
def progress_bar(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number done. In a pipe, only the last state is printed."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        try:
            yield lambda done: bar.update(task, completed=done)
        finally:
            if not bar.tasks[0].completed:
                bar.remove_task(task)
