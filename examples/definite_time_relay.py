"""A new relay rule, by subclassing: trip once the flow has been too high for 20 minutes.

Run: python examples/definite_time_relay.py
"""

import math

from gridfall import GridModel, run_study
from gridfall.agents import Relay


class DefiniteTimeRelay(Relay):
    delay_h = 20 / 60
    too_high_since_h: float | None = None

    def trip_delay_h(self) -> float:
        if not self.line.exceeds(self.trip_level):
            self.too_high_since_h = None
            return math.inf
        if self.too_high_since_h is None:
            self.too_high_since_h = self.model.sim_time
        return self.too_high_since_h + self.delay_h - self.model.sim_time


class DefiniteTimeModel(GridModel):
    relay_class = DefiniteTimeRelay


def main(years: int = 100) -> None:
    # One seed, so both rules meet the same failures and the same demand.
    for name, model in (("threshold", GridModel), ("definite time", DefiniteTimeModel)):
        indices = run_study("rts24", years=years, seed=1, model=model).indices
        print(f"{name}: {indices['trips']} trips and {indices['eens_mwh']} MWh lost per year")


if __name__ == "__main__":
    main()
