"""pypowsybl, kept quiet, with whatever it raises as an error for the user."""

import io
import logging
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from threading import RLock
from typing import Any

from gridfall.errors import InputError
from gridfall.text import shortened

_ONE_AT_A_TIME = RLock()
_JAVA_CLASS = re.compile(r"\b(?:[a-z]\w*\.){2,}[A-Z][\w$]*(?:: |(?=\W|$))")


@contextmanager
def pypowsybl(source: str, kind: str) -> Iterator[Any]:
    with _ONE_AT_A_TIME, _quiet():
        try:
            import pypowsybl
        except ImportError:
            raise InputError(f"{source} is {kind}. To read it: pip install pypowsybl") from None
        try:
            yield pypowsybl
        except pypowsybl.PyPowsyblError as error:
            cause = _cause(str(error))
            raise InputError(f"{source} cannot be read as {kind}: {cause.rstrip('.')}.") from None


def parse(library: Any, files: Mapping[str, bytes], settings: Mapping[str, str] = {}) -> Any:
    """From memory, so that pypowsybl sees only what has been checked."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return library.network.load_from_binary_buffer(packed, dict(settings))


def _cause(error: str) -> str:
    text = re.split(r"\n\s*at |Internal state when", error)[0]
    if "Unsupported file format" in text:
        return "it is damaged, or of a version that pypowsybl does not know"
    wordless = "NullPointer" in text or "Stack trace" in text
    if wordless or not (text := " ".join(_JAVA_CLASS.sub("", text).split())):
        return "it lacks a value, or refers to something that it does not define"
    text = re.sub(r'For input string: ""|empty String', "a number is missing", text)
    text = re.sub(r'For input string: (".*")', r"\1 is not a valid number in its place", text)
    return shortened(text, 300)


@contextmanager
def _quiet() -> Iterator[None]:
    def swallow(record: logging.LogRecord) -> bool:
        return False

    with ExitStack() as undo, warnings.catch_warnings(action="ignore"):
        logger = logging.getLogger("powsybl")
        undo.callback(logger.setLevel, logger.level)
        undo.callback(logger.removeFilter, swallow)
        logger.setLevel(logging.ERROR)
        logger.addFilter(swallow)
        # Java writes to the process's own streams, past Python's.
        nowhere = undo.enter_context(open(os.devnull, "wb"))
        for number, stream in (1, sys.stdout), (2, sys.stderr):
            with suppress(OSError, AttributeError, ValueError):  # a process may have no streams
                stream.flush()
                saved = os.dup(number)
                undo.callback(os.close, saved)
                undo.callback(os.dup2, saved, number)
                os.dup2(nowhere.fileno(), number)
        yield
