"""`load_case`: from a name, a file or an object to a case."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from gridfall.errors import InputError, unknown
from gridfall.networks import rts
from gridfall.networks.case import Case, finish
from gridfall.networks.formats.folder import read_folder
from gridfall.networks.formats.pypower_dict import read_ppc

_PYPOWER_CASES = "4gs 6ww 9 9Q 14 24_ieee_rts 30 30Q 30pwl 39 57 118 300"
BUILT_IN = ("rts24", "rts96", *(f"case{name}" for name in _PYPOWER_CASES.split()))

SideTable = Path | str | None


def load_case(
    source: Any, outages: SideTable = None, profile: SideTable = None, zones: SideTable = None
) -> Case:
    """The case for a built-in name, a case folder or a PYPOWER dict."""
    if outages or profile or zones:
        raise InputError("Side tables cannot be read yet.")
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        return finish(read_ppc(source, "case"))
    if source in BUILT_IN:
        return _built_in(source)
    if Path(source).is_dir():
        return finish(read_folder(Path(source)))
    raise unknown("case", str(source), BUILT_IN)


@cache
def _built_in(name: str) -> Case:
    if name.startswith("rts"):
        return Case.from_tables(name, *getattr(rts, name)())
    return finish(read_ppc(getattr(import_module(f"pypower.{name}"), name)(), name))
