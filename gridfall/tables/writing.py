"""What all writers of files share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@contextmanager
def drafts_of(paths: Iterable[Path]) -> Iterator[dict[Path, Path]]:
    """A draft to write for each path. Nothing is replaced before everything is written."""
    drafts = {path: path.with_name(f"{path.name}.part") for path in paths}
    try:
        yield drafts
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def never_a_formula(text: str) -> str:
    """A cell that a spreadsheet shows, and does not run."""
    is_formula = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text
