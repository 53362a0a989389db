"""Quick disposal of finished models."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collected_at_once() -> Iterator[None]:
    """A model is thousands of short-lived agents. Left alone, Python takes them for long-lived,
    and searches the whole process for garbage again and again, which can cost more than the model.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_on:
            gc.enable()
