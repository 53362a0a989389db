"""The hourly plan is made in MW, and in AC the relays see the current."""

import pytest

from gridfall import GridModel
from gridfall.model.calm import NOTHING_FAILS
from tests.grids import year_of
from tests.model.test_regulation import AC, cable_to_a_town

HOURLY = {"dispatch": "hourly", "security": "n-0", "spinning_reserve_mw": 0, "load_noise": 0}


def test_the_plan_starts_a_unit_for_the_current_in_a_cable():
    case, settings = cable_to_a_town(), HOURLY | NOTHING_FAILS
    model = year_of(case, **AC, **settings)
    assert not model.events
    assert model.plan.schedule.unit_mw[24, 1] == pytest.approx(
        88 - (90**2 - 60**2) ** 0.5, abs=0.02
    )
    assert not GridModel(case, 1, **settings).plan.schedule.unit_mw[:, 1].any()
    frozen = year_of(case, regulation=False, **AC, **settings)
    assert any(event.kind == "alarm" for event in frozen.events)
