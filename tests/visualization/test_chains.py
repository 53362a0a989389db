import threading

import solara

from gridfall import explain_study, run_study
from gridfall.visualization.chains import draw_links
from gridfall.visualization.chains_page import ChainsPage, explained, simulate_years
from gridfall.visualization.report import write_report
from tests.grids import two_buses
from tests.planted import STEADY, frail_unit, weak_twin

STORY = "Line strong fails. Line weak trips."


def test_the_figure_has_the_lost_line_on_the_left_and_the_tripped_one_on_the_right():
    (axes,) = draw_links(explain_study(run_study(weak_twin(), 3, **STEADY))).axes
    x = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert x["strong"] < 0 < 1 < x["weak"]
    (axes,) = draw_links(explain_study(run_study(frail_unit(), 3, **STEADY))).axes
    assert axes.texts[0].get_text().startswith("In no blackout")


def test_the_report_tells_the_chains(tmp_path):
    run_study(weak_twin(), 2, out=tmp_path / "study.sqlite", **STEADY)
    (page,) = write_report(tmp_path / "study.sqlite")
    assert STORY in page.read_text("utf-8")


def test_the_page_simulates_explains_and_stops():
    views, stop = [], threading.Event()
    study = simulate_years(weak_twin(), STEADY, "4", views.append, stop)
    assert (study.years, views[-1].status) == (4, "Finished 4 years.")
    box, context = solara.render(ChainsPage(weak_twin(), STEADY, study), handle_error=False)
    assert STORY in repr(box)
    context.close()
    stop.set()
    assert simulate_years(weak_twin(), STEADY, "900", views.append, stop).years == 1
    assert simulate_years(weak_twin(), STEADY, "many", views.append, stop) is None
    assert "Give 2 to" in views[-1].problem
    assert "saw no blackout" in explained(run_study(two_buses(), 2))
