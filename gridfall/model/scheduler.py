"""The queue of timers. At equal times, those set to run together come first, then the others in
the order in which they were set.
"""

import heapq
import itertools
import math
from collections.abc import Callable

TICKS_PER_H = 3_600_000_000.0


def on_clock(time_h: float) -> float:
    """To the microsecond, so that 10 min and 20 min after one another tie with 30 min."""
    return round(time_h * TICKS_PER_H) / TICKS_PER_H if time_h < 1e9 else math.inf


class Timer:
    __slots__ = ("action", "time_h")

    def __init__(self, time_h: float, action: Callable[[], object]) -> None:
        self.time_h = time_h
        self.action: Callable[[], object] | None = action

    def cancel(self) -> None:
        self.action = None


class Scheduler:
    def __init__(self) -> None:
        self._queue: list[tuple[float, bool, int, Timer]] = []
        self._order = itertools.count()

    def add(self, time_h: float, action: Callable[[], object], together: bool = False) -> Timer:
        timer = Timer(on_clock(time_h), action)
        heapq.heappush(self._queue, (timer.time_h, not together, next(self._order), timer))
        return timer

    def next_time_h(self) -> float:
        queue = self._queue
        while queue and queue[0][3].action is None:
            heapq.heappop(queue)
        return queue[0][0] if queue else math.inf

    def next_owner(self) -> object:
        """Whose method the next timer calls. Ask `next_time_h` first."""
        return getattr(self._queue[0][3].action, "__self__", None)

    def run_next(self) -> None:
        """Run the next timer, or all of that instant that were set to run together."""
        while True:
            time_h, alone, _, timer = heapq.heappop(self._queue)
            if timer.action:
                timer.action()
            if alone or self.next_time_h() > time_h or self._queue[0][1]:
                return
