"""Who is called at each stage of the main loop."""

from collections.abc import Callable, Iterable
from typing import Any

from gridfall.agents.base import Stage

Callback = Callable[..., Any]


class Subscriptions:
    """Within a stage, they are called in the order in which they have subscribed."""

    def _open_stages(self) -> None:
        self._stages: list[dict[Callback, int]] = [{} for _ in Stage]
        # The loop looks at these with each event.
        self._at_disturbance, self._at_solution, self._at_measures = self._stages[:3]
        self._at_every_state, self._at_signal, self._at_record = self._stages[3:6]

    def subscribe(
        self, stage: Stage, callback: Callback, signal: int = 0, first: bool = False
    ) -> None:
        """Have `callback` called at this stage. `signal` counts only at `Stage.SIGNAL`."""
        callbacks = self._stages[stage]
        callbacks[callback] = signal
        for other in [each for each in callbacks if each != callback] if first else ():
            callbacks[other] = callbacks.pop(other)

    def unsubscribe(self, stage: Stage, callback: Callback) -> None:
        self._stages[stage].pop(callback, None)

    def _dispatch_is_read(self) -> bool:
        """Whether any subscriber needs what the units gave before a disturbance."""
        owners = (getattr(hear, "__self__", None) for hear in self._at_disturbance)
        return any(getattr(owner, "hears_dispatch", True) for owner in owners)

    def called_at(self, stage: Stage) -> Iterable[Callback]:
        return tuple(self._stages[stage])
