"""The decorator for the few hot loops: compiled by numba once, then loaded from disk."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numba.extending

from gridfall.networks.physics.code_cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])
# Nothing is called from C, and to wrap each function for that prolongs the first start.
_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: F) -> F:
    return cast(F, keep_on_disk(_njit(function)))


def compiled_inline(function: F) -> F:
    """For a function so short that to call it costs a good part of its time."""
    return cast(F, keep_on_disk(_njit(function, inline="always")))


def compiled_sums(function: F) -> F:
    """May add up in any order, which is faster. For bounds and first guesses."""
    return cast(F, keep_on_disk(_njit(function, fastmath={"reassoc", "contract", "nsz"})))


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """For what compiled code can call, and is written in LLVM's own instructions."""
    return cast(Callable[..., Any], numba.extending.intrinsic(typing))


class Direct:
    """Calls a compiled function without numba's look at the argument types, which takes longer
    than a small load flow. The types of the first call must be those of all others.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self.call: Callable[..., Any] = self._first_call

    def compile_for(self, *arguments: Any) -> None:
        if self.call == self._first_call:
            self.call = self._function.compile(tuple(map(numba.typeof, arguments)))

    def _first_call(self, *arguments: Any) -> Any:
        self.compile_for(*arguments)
        return self.call(*arguments)
