"""Where compiled code is kept, and when it is stale.

Numba notices a change to a function's own file, but not to the files that it calls into. So each
module's code lies in a folder that is named after the content of all these files.
"""

import hashlib
import logging
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from gridfall\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_HANDLES = Path(__file__).with_name("handles.py")  # shapes code that does not import it
_KEPT_S = 7 * 86400  # what an older version has left


def keep_on_disk(dispatcher: Any) -> Any:
    """Where no folder can be written, each process compiles for itself."""
    if _root() and hasattr(dispatcher, "py_func"):
        try:
            dispatcher._cache = _cache_class()(dispatcher.py_func)
        except OSError:
            pass
        except (AttributeError, ImportError, RuntimeError, TypeError):
            # Numba's private classes have changed. Its plain cache serves an installed package.
            with suppress(RuntimeError):
                dispatcher.enable_caching()
    return dispatcher


@cache
def _root() -> Path | None:
    chosen = [Path(name, "gridfall") for name in [os.environ.get("NUMBA_CACHE_DIR")] if name]
    for folder in (
        *chosen,
        _PACKAGE / "__pycache__" / "kernels",
        user_cache_path("gridfall") / "kernels",
    ):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's content and, if it holds compiled code, the files that it imports."""
    source, found = path.read_bytes(), []
    for module, names in _IMPORT.findall(source.decode()) if b"@compiled" in source else ():
        place = _PACKAGE.joinpath(*module.split("."))
        found += [place, *(place / name for name in re.findall(r"\w+", names))]
    return source, [file for each in found if (file := each.with_suffix(".py")).is_file()]


def fingerprint(path: Path) -> str:
    files = [path, _HANDLES]
    for file in files:
        files += [other for other in dict.fromkeys(_read(file)[1]) if other not in files]
    return hashlib.blake2b(b"".join(_read(file)[0] for file in files), digest_size=8).hexdigest()


@cache
def _folder(path: Path) -> Path:
    name = f"{path.parent.name}.{path.stem}"
    folder = Path(str(_root()), f"{name}-{fingerprint(path)}")
    if not folder.exists():
        for old in folder.parent.glob(f"{name}-*"):
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > _KEPT_S:
                    shutil.rmtree(old)
    return folder


@cache
def _cache_class() -> Any:
    """It derives from classes that are private to Numba."""
    from numba.core import caching

    class _Locator(caching._CacheLocator):
        def __init__(self, function: Any, file: str) -> None:
            self._py_file, self._folder = file, _folder(Path(file))
            self._line = function.__code__.co_firstlineno

        def get_cache_path(self) -> str:
            return str(self._folder)

        def get_source_stamp(self) -> str:
            return self._folder.name

        def get_disambiguator(self) -> str:
            return str(self._line)

        @classmethod
        def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
            return cls(py_func, py_file)

    class _Results(caching.CompileResultCacheImpl):
        _locator_classes = [_Locator]  # noqa: RUF012

    class _Cache(caching.FunctionCache):
        _impl_class = _Results

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            if (code := super().load_overload(*arguments, **options)) is None:
                _announce()
            return code

    return _Cache


@cache
def _announce() -> None:
    logging.getLogger("gridfall").info(
        "Compiling the solvers for this. It can take a minute, and is done only once."
    )
