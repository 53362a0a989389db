import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower.api import case9
from scipy.io import savemat

from gridfall import limits
from gridfall.errors import InputError
from gridfall.networks.formats.matlab import read_script
from gridfall.networks.preparation.load import load_case

FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ % in kW
    7 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
    3 1 1500 600 0 0 2 1 0 20 1 1.1 0.9;
];
mpc.gen = [7 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [
    7 3 2 4 0 5 0 0 0 0 1 -360 360;
];
mpc.bus_name = { 'St. John''s 50%'; "b]" };
"""
CONVERSION = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in Volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("m") / "grid.m"

    def load_text(text):
        path.write_bytes(text.encode())
        return load_case(path)

    return load_text


def test_closing_statements_convert_the_units(load):
    case = load(FEEDER + CONVERSION)
    assert case.buses["load_mw"].tolist() == [0, 1.5]
    assert case.branches["x_pu"][0] == pytest.approx(4 / (20**2 / 100))
    assert case.buses["name"].tolist() == ["St. John's 50%", "b]"]
    assert case.buses["id"].tolist() == ["7", "3"]
    assert case.zones == ("1", "2")
    assert "line 18, 19" in case.notes[0]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("mpc.x = [1 -2, 1 - 2, 1-2 +3]", [[1, -2, -1, -1, 3]]),
        ("mpc.x = [\n1 - 2\n3 -4 + 5, ...\n]", None),
        ("mpc.x = [-2^2, 2^-1, 2^3^2, 12/2/3, 1d1, 1./4]", [[-4, 0.5, 64, 2, 10, 0.25]]),
        (
            "a = [1 2; 3 4]; mpc.x = [a' a(:, end); 0 (1) sqrt(4)]",
            [[1, 3, 2], [2, 4, 4], [0, 1, 2]],
        ),
        ("mpc.x = [1 2; 3 4]; mpc.x(mpc.x(:, 1) > 2, 1:2) = 0", [[1, 2], [0, 0]]),
        ("mpc.x = 1\nif 0\n if 1\n launch(1)\n end\nelse\n mpc.x = 2\nend", [[2]]),
        ("mpc.x = 1\n%{\nmpc.x = 2\n%}\nreturn\nmpc.x = 3", [[1]]),
        ("define_constants; mpc.x = [PD RATE_A PMAX ANGMIN]", [[3, 6, 9, 12]]),
    ],
)
def test_statements_mean_what_they_mean_in_matlab(statements, expected):
    if expected is None:
        with pytest.raises(InputError, match="line 3"):
            read_script(statements, "x.m")
    else:
        assert read_script(statements, "x.m").fields["x"].tolist() == expected


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch proof')",
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = rand(2, 1);",
        "for k = 1:2, mpc.bus(k, 3) = 0; end",
        "mpc.bus(3, 3) = 1;",
        "mpc.bus(1, :) = [];",
        "mpc.bus = mpc.bus * mpc.bus;",
        "x = 1:1e12;",
        "x = [1 1];" + "x = [x x];" * 60,
        "x = " + "(" * 5000 + "1" + ")" * 5000,
        "x = [1.5.2];",
        "x = [1 2",
        "x = 'a",
    ],
    ids=lambda statement: statement[:20],
)
def test_what_is_not_understood_refuses_the_file_by_line(load, statement):
    with pytest.raises(InputError, match=r"grid\.m, line 13: cannot read"):
        load(FEEDER + statement)


def test_a_fault_in_a_row_names_its_line(load):
    with pytest.raises(InputError, match=r"line 10 \(branch row 1\): to_bus is '4'"):
        load(FEEDER.replace("7 3 2 4", "7 4 2 4"))


def test_format_version_1(load):
    old = FEEDER.replace("mpc = ", "[baseMVA, bus, gen, branch] = ").replace("mpc.", "")
    assert load(old).fingerprint == load(FEEDER).fingerprint


@st.composite
def spellings(draw):
    """case9, with every freedom of the language drawn anew."""
    rng = draw(st.randoms(use_true_random=True))
    pick, name = rng.choice, rng.choice(["mpc", "ppc", "s"])

    def number(value):
        sign = "+" if value >= 0 else ""
        exact = [repr(value), f"{value:.17e}", f"{value:.17E}", f"{sign}{value!r}", f"({value!r})"]
        return pick([repr(value).removesuffix(".0")] * 20 + exact + [f"{2 * value!r}/2"])

    def matrix(rows):
        between = pick([" ", "\t", ",", " , ", " ...  more\n "])
        ends = [";\n", "\n", ";", "; % it's ]\n", "\n%{\n1 2 3\n%}\n", ";\n\n% 1 2 3;\n"]
        lines = [between.join(map(number, row)) + pick(ends) for row in rows.astype(float).tolist()]
        return "[" + pick(["", "\n", " % [MW]\n"]) + "".join(lines) + "]"

    fields = {key: matrix(case9()[key]) for key in ("bus", "gen", "branch", "gencost")}
    fields |= {"baseMVA": pick(["100", "1e2", "[100]"]), "version": pick(["'2'", '"2"'])}
    lines = [f"{name}.{key}{pick(['=', ' = '])}{value}" for key, value in fields.items()]
    rng.shuffle(lines)
    head = pick([f"function {name} = grid", f"% Grüße\nfunction [{name}] = grid()"])
    body = "".join(line + pick([";\n", "\n", "; ", ", "]) for line in lines)
    text = f"{pick(['', chr(0xFEFF)])}{head}\n{body}{pick(['', 'end', 'return;'])}"
    return text.replace("\n", pick(["\n", "\r\n", "\r"]))


@pytest.mark.slow
@settings(max_examples=25)
@given(spellings())
def test_any_legal_spelling_reads_back_the_same(load, text):
    assert load(text).fingerprint == load_case("case9").fingerprint


@settings(max_examples=100)
@given(
    st.integers(0, len(FEEDER + CONVERSION)),
    st.sampled_from([0, 1, 2, 10, 10_000]),
    st.text("[](){};,'\"%.:=-+*/^~ \n019eE\0é", max_size=3)
    | st.sampled_from([" NaN ", " Inf ", "1e999", "end", "if ", "[]", "mpc.bus"]),
)
def test_a_damaged_file_gives_a_case_or_a_clear_error(load, start, removed, inserted):
    text = FEEDER + CONVERSION
    try:
        case = load(text[:start] + inserted + text[start + removed :])
    except InputError as error:
        assert "grid.m" in str(error)
    else:
        assert np.isfinite(case.ppc["branch"]).all() and np.isfinite(case.ppc["gen"]).all()


@pytest.mark.parametrize("variables", [{"mpc": case9()}, {"grid": case9()}, case9()])
def test_mat_files(tmp_path, variables):
    savemat(tmp_path / "grid.mat", variables, do_compression=True)
    assert load_case(tmp_path / "grid.mat").fingerprint == load_case("case9").fingerprint


def test_bad_mat_files(tmp_path, monkeypatch):
    path = tmp_path / "grid.mat"
    savemat(path, {"mpc": case9(), "filler": np.zeros(300_000)}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 1)
    with pytest.raises(InputError, match="1 MB unpacked"):
        load_case(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="not a readable"):
        load_case(path)


def test_a_mat_file_that_crashes_scipy(tmp_path):
    path = tmp_path / "grid.mat"
    savemat(path, {"baseMVA": 100.0})
    data = bytearray(path.read_bytes())
    data[-16] = 14  # the number's type becomes "matrix"
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        load_case(path)


def test_a_python_file_is_never_run(tmp_path):
    (tmp_path / "grid.py").write_text(f"open({str(tmp_path / 'proof')!r}, 'w')")
    with pytest.raises(InputError, match="never run"):
        load_case(tmp_path / "grid.py")
    assert not (tmp_path / "proof").exists()
