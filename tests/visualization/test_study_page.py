import threading
import time

import ipyvuetify as v
import pytest
import solara

from gridfall import run_sweep
from gridfall.visualization import study_figures, study_page
from tests.studies.cases import frail, sound


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Figures are built but not drawn, which is slow; the report's test draws them."""
    monkeypatch.setattr(study_page, "to_svg", lambda figure: "<svg/>")


def test_the_page_runs_a_sweep_with_the_given_settings():
    _, page = solara.render(study_page.StudyPage(frail(), {"trip_max": 3}), handle_error=False)

    def text():
        widgets = page.find(v.VuetifyTemplate).widgets + page.find(v.Html).widgets
        return " ".join(str(getattr(widget, "unsafe_innerHTML", "")) for widget in widgets)

    page.find(v.TextField, label="Years at each").widget.v_model = "6"
    page.find(v.Btn).widget.click()
    deadline_s = time.monotonic() + 120
    while "Finished" not in text() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    expected = run_sweep(frail(), {"stress": [1.2]}, 6, trip_max=3).points[0].indices["eens_mwh"]
    assert str(expected) in text() and text().count("<img") == 5
    page.close()


def test_figures_come_while_it_runs_and_stop_keeps_them():
    views, stop = [], threading.Event()

    def show(view):
        views.append(view)
        if view.html:
            stop.set()

    study_page.run_order(
        study_page.Order(sound(), {}, "operator", "true,false", "2000"), show, stop
    )
    assert 0 < views[-2].percent < 100 and "<img" in views[-2].html
    assert views[-1].status.startswith("Stopped") and "No blackout was seen" in views[-1].html


@pytest.mark.parametrize(
    ("values", "years", "message"),
    [("1", "9", "2 to 6 values"), ("1, x", "9", "stress=x"), ("1, 2", "many", "2000 years")],
)
def test_bad_input_is_told(values, years, message):
    views = []
    order = study_page.Order(frail(), {}, "stress", values, years)
    study_page.run_order(order, views.append, threading.Event())
    assert message in views[-1].problem


def test_figures_show_the_studys_own_numbers():
    sweep = run_sweep(frail(), {"relay": ["threshold", "delayed"], "stress": [1.2, 1]}, 8)
    level, _ = study_figures.sweep_figure(sweep).axes
    (line,) = (line for line in level.lines if line.get_label() == "relay=delayed")
    assert list(line.get_ydata()) == [sweep.point(n).indices["eens_mwh"].mean for n in (4, 3)]
    study = sweep.point(1)
    axes = study_figures.frequency_size_figure([study]).axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert list(axes.lines[0].get_ydata()) == list(study.exceedance["per_year"])
    final = study_figures.convergence_figure([study]).axes[0].lines[0].get_ydata()[-1]
    assert final == pytest.approx(study.indices["eens_mwh"].mean)
