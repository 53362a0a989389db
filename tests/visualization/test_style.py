import pytest
from matplotlib.figure import Figure

from gridfall.errors import InputError
from gridfall.visualization.style import label_log_axis, plain_number, save_figure, style, to_svg


@pytest.fixture
def figure():
    with style():
        figure = Figure(figsize=(3, 2))
        axes = figure.subplots()
        axes.semilogy([0, 1], [1e4, 1e8])
        axes.set_xticks([0, 1], [r"$\nonsense{$", "b"])
        label_log_axis(axes.yaxis)
    return figure


def test_names_are_not_mathtext_and_log_labels_need_none(figure):
    svg = to_svg(figure)
    assert svg.startswith("<svg")
    assert r"$\nonsense{$" in svg and "10⁶" in svg and "mathdefault" not in svg


def test_the_ending_chooses_the_format(figure, tmp_path):
    save_figure(figure, tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.docx", "end the name in"), ("no/a.svg", "does not exist"), ("dir.svg", "Cannot save")],
)
def test_a_bad_path_is_explained(figure, tmp_path, name, message):
    (tmp_path / "dir.svg").mkdir()
    with pytest.raises(InputError, match=message):
        save_figure(figure, tmp_path / name)


def test_plain_numbers():
    assert [plain_number(x) for x in (0.01, 2000, 1e6, 3e-9)] == ["0.01", "2,000", "10⁶", "3×10⁻⁹"]
