"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class GridfallError(Exception):
    """Work could not be finished. The message says why, and what to do."""


class InputError(GridfallError, ValueError):
    """Bad input. The message names the file, row or parameter, and what would be right."""


def unknown(what: str, name: str, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0)
    suggestion = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    return InputError(f"Unknown {what} '{name}'.{suggestion} {hint}".rstrip())


def whole_number(name: str, value: object, least: int) -> int:
    """`value` as a plain int, or the error that says what it may be."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}={value} is not allowed. Give a whole number from {least}.")
    return int(value)


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C that arrives while compiled code hands back its result comes wrapped in an error."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
