"""A progress bar for work that comes in stages, and whose size is known only once it has begun."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from gridfall.cli._progress import progress_bar


@contextmanager
def stage_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with the stage's name, the number done and the total."""
    bars: dict[str, Callable[[int], None]] = {}
    with ExitStack() as open_bar:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                open_bar.close()
                bars[stage] = open_bar.enter_context(progress_bar(stage, total))
            bars[stage](done)

        yield show
