"""How every command prints: tables or one JSON document on stdout, all else on stderr."""

import shutil
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from gridfall.terminal import print_table as print_table
from gridfall.text import strict_json

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document, not tables.")]
ForceFlag = Annotated[
    bool, typer.Option("--force", help="Replace a file that Gridfall did not write.")
]


def check_figure(path: Path | None, force: bool) -> None:
    if path:
        from gridfall.visualization.style import check_figure_path

        check_figure_path(path, force)


def print_json(document: dict[str, Any]) -> None:
    print(strict_json(document))


def warn(*messages: str) -> None:
    for message in messages:
        print(as_note(message), file=sys.stderr)


def as_note(message: str) -> str:
    """A terminal would break it within a word. In a log, a note stays one line."""
    note = f"Note: {message}"
    if not sys.stderr.isatty():
        return note
    width = max(shutil.get_terminal_size().columns - 1, 20)
    whole_words = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(whole_words.fill, note.splitlines()))
