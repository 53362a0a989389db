"""UCTE-DEF, XIIDM and CGMES."""

import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from gridfall.errors import InputError
from gridfall.networks.operation.snapshot import solve_snapshot, solve_snapshot_ac
from gridfall.networks.preparation.load import load_case
from tests.networks.formats.samples import UCTE, flows

pypowsybl = pytest.importorskip("pypowsybl")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def test_ucte_has_countries_amperes_ties_and_exchanges(load):
    case = load("grid.uct", UCTE)
    assert case.zones == ("CH", "IT", "outside")
    assert case.buses[["load_mw", "exchange_mw"]].sum().tolist() == [300, 200]
    table = case.branches.assign(flow_mw=np.abs(solve_snapshot(case).flow_mw)).sort_values(
        "flow_mw"
    )
    assert table["flow_mw"].tolist() == pytest.approx([125, 200, 375])
    assert table["rating_mw"].tolist() == pytest.approx([0, *[3**0.5 * 380] * 2])
    with pytest.raises(InputError, match="line 14: the record is cut short"):
        load("grid.uct", UCTE[:-25])


def test_flows_and_voltages_are_those_of_pypowsybl():
    """Node-breaker, a phase shifter, a static compensator, and DC lines of both kinds."""
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.per_unit = True
    case = load_case(network)
    assert network.per_unit and len(case.buses) == 5 and len(case.attached["dc_lines"]) == 2
    network.per_unit, snapshot = False, solve_snapshot(case)
    slacks = ",".join(case.buses["id"][snapshot.references])
    settings = pypowsybl.loadflow.Parameters(
        distributed_slack=False,
        use_reactive_limits=False,
        provider_parameters={"slackBusSelectionMode": "NAME", "slackBusesIds": slacks},
    )
    pypowsybl.loadflow.run_dc(network, settings)
    assert flows(case) == pytest.approx(network.get_branches()["p1"].to_dict(), abs=1e-5)
    pypowsybl.loadflow.run_ac(network, settings)
    solution = solve_snapshot_ac(case, snapshot, limits=False)
    expected_kv = network.get_buses()["v_mag"][case.buses["id"]].to_numpy()
    assert solution.voltage_pu == pytest.approx(expected_kv / case.buses["base_kv"], abs=1e-5)


def test_xiidm_keeps_emergency_ratings_and_batteries(load):
    network = pypowsybl.network.create_eurostag_tutorial_example1_network()
    place = {"voltage_level_id": "VLLOAD", "bus_id": "NLOAD"}
    network.create_batteries(id="B", min_p=-30, max_p=30, target_p=0, target_q=0, **place)
    text = network.save_to_string()
    case = load("grid.xml", text)
    line = case.branches.set_index("id").loc["NHV1_NHV2_1", ["rating_mw", "emergency_rating_mw"]]
    assert line.tolist() == pytest.approx([3**0.5 * 380 * ka for ka in (0.5, 1.5)])
    assert case.attached["storage"][0]["energy_mwh"] == 60
    with pytest.raises(InputError, match="cut short"):
        load("grid.xiidm", text[:-200])
    with pytest.raises(InputError, match=r"cannot be read as PowSyBl's XIIDM: Battery 'B'"):
        load("grid.xiidm", text.replace('bus="NLOAD"', 'bus="NOWHERE"'))


def test_cgmes_as_a_zip_a_folder_or_one_of_its_files(tmp_path):
    network = pypowsybl.network.create_ieee9()
    network.update_generators(id="B1-G", target_p=67)  # balanced, since the file names no slack
    network.save(tmp_path / "grid.zip", "CGMES")
    zipfile.ZipFile(tmp_path / "grid.zip").extractall(tmp_path / "model")
    expected = flows(load_case(network))
    for source in "grid.zip", "model", "model/grid_EQ.xml":
        found = flows(load_case(tmp_path / source))
        assert np.sort(np.abs([*found.values()])) == pytest.approx(
            np.sort(np.abs([*expected.values()])), abs=1e-4
        )
    for profile in "SSH", "SV":
        (tmp_path / f"model/grid_{profile}.xml").unlink()
    with pytest.raises(InputError, match="lacks the CGMES profile SSH"):
        load_case(tmp_path / "model")


@pytest.fixture(scope="module")
def nine_buses(tmp_path_factory):
    path = tmp_path_factory.mktemp("cgmes") / "grid.zip"
    pypowsybl.network.create_ieee9().save(path, "CGMES")
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def changed(files, folder, profile, pattern, replacement=""):
    for name, text in files.items():
        if profile in name:
            text = re.sub(pattern, replacement, text, count=1, flags=re.DOTALL)
        (folder / name).write_text(text)
    return load_case(folder)


@pytest.mark.parametrize(
    ("profile", "pattern", "replacement", "named"),
    [
        ("EQ", r"<cim:ACLineSegment\.x>.*?\.x>", "", "of the class ACLineSegment"),
        ("EQ", r"<cim:GeneratingUnit .*?</cim:GeneratingUnit>", "", "class SynchronousMachine"),
        ("EQ", r"<cim:EnergyConsumer .*?</cim:EnergyConsumer>", "", "class ConductingEquipment"),
        ("SSH", r"<cim:EnergyConsumer .*?</cim:EnergyConsumer>", "", "whose power the SSH file"),
        (
            "EQ",
            r"<cim:EnergyConsumer( .*?</cim:)EnergyConsumer>",
            r"<cim:PowerElectronicsConnection\1PowerElectronicsConnection>",
            "of the class PowerElectronicsConnection",
        ),
    ],
    ids=["reactance", "unit", "equipment", "state", "class"],
)
def test_what_pypowsybl_drops_of_cgmes_is_named(
    nine_buses, tmp_path, profile, pattern, replacement, named
):
    case = changed(nine_buses, tmp_path, profile, pattern, replacement)
    (note,) = (note for note in case.notes if "left out" in note)
    assert "1 element" in note and named in note


def test_cim_that_is_no_cgmes_is_refused_by_its_schema(nine_buses, tmp_path):
    with pytest.raises(InputError, match="2009/CIM-schema-cim14, which is no version of CGMES"):
        changed(nine_buses, tmp_path, "", "2013/CIM-schema-cim16", "2009/CIM-schema-cim14")


def test_a_network_without_units_opens():
    network = pypowsybl.network.create_ieee9()
    network.remove_elements(network.get_generators().index.tolist())
    case = load_case(network)
    assert (len(case.buses), len(case.generators)) == (9, 0)


def rdf(profile, content):
    return f"""<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#"
    xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">
    <md:FullModel rdf:about="urn:uuid:{profile}">
    <md:Model.profile>http://entsoe.eu/CIM/{profile}/3/1</md:Model.profile>
    </md:FullModel>{content}</rdf:RDF>"""


@pytest.mark.slow
def test_cgmes_finds_its_boundary_set_and_its_coordinates(tmp_path):
    network = pypowsybl.network.create_micro_grid_nl_network()
    network.save(tmp_path / "grid.zip", "CGMES")
    with pytest.raises(InputError, match="It may need its boundary set"):
        load_case(tmp_path / "grid.zip")
    levels = {"65dd04e792584b3b912374e35dec032e": 400, "7891a026ba2c42098556665efd13ba94": 220}
    voltages = "".join(
        f'<cim:BaseVoltage rdf:ID="_{name}"><cim:BaseVoltage.nominalVoltage>{kv}'
        "</cim:BaseVoltage.nominalVoltage></cim:BaseVoltage>"
        for name, kv in levels.items()
    )
    place = f"""<cim:CoordinateSystem rdf:ID="_C">
    <cim:IdentifiedObject.name>WGS84</cim:IdentifiedObject.name>
    <cim:CoordinateSystem.crsUrn>urn:ogc:def:crs:EPSG::4326</cim:CoordinateSystem.crsUrn>
    </cim:CoordinateSystem><cim:Location rdf:ID="_L">
    <cim:Location.CoordinateSystem rdf:resource="#_C"/>
    <cim:Location.PowerSystemResources rdf:resource="#_{network.get_substations().index[0]}"/>
    </cim:Location><cim:PositionPoint rdf:ID="_P"><cim:PositionPoint.Location rdf:resource="#_L"/>
    <cim:PositionPoint.xPosition>4.9</cim:PositionPoint.xPosition>
    <cim:PositionPoint.yPosition>52.4</cim:PositionPoint.yPosition></cim:PositionPoint>"""
    with zipfile.ZipFile(tmp_path / "2030_ENTSOE_BD_001.zip", "w") as boundary:
        boundary.writestr("2030_ENTSOE_EQBD_001.xml", rdf("EquipmentBoundary", voltages))
    with zipfile.ZipFile(tmp_path / "grid.zip", "a") as model:
        model.writestr("grid_GL.xml", rdf("GeographicalLocation", place))
    for source in tmp_path / "grid.zip", tmp_path:
        buses = (case := load_case(source)).buses
        assert not [note for note in case.notes if "left out" in note]
        assert buses["exchange_mw"].sum() == pytest.approx(network.get_boundary_lines()["p0"].sum())
        assert buses.loc[0, ["zone", "lat", "lon"]].tolist() == ["NL", 52.4, 4.9]


def test_without_the_extra_the_error_says_how_to_get_it(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match="pip install pypowsybl"):
        load("grid.uct", UCTE)


@pytest.mark.slow
def test_nothing_of_java_reaches_the_terminal(tmp_path):
    (tmp_path / "grid.uct").write_text(UCTE.replace("30.000", "thirty"))
    code = "from gridfall.cli import main; main(['flow', 'grid.uct'])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: grid.uct") and "java" not in done.stderr.lower()


@pytest.mark.parametrize("limits", [False, True])
def test_a_conductance_stays_at_its_end_and_a_lone_bus_has_its_voltage(limits):
    network, ids = pypowsybl.network.create_empty(), list("ABC")
    levels = {"topology_kind": ["BUS_BREAKER"] * 3, "nominal_v": [100] * 3}
    network.create_voltage_levels(id=[f"V{name}" for name in ids], **levels)
    network.create_buses(id=ids, voltage_level_id=[f"V{name}" for name in ids])
    ends = {"voltage_level1_id": "VA", "bus1_id": "A", "voltage_level2_id": "VB", "bus2_id": "B"}
    network.create_lines(id="L", r=10, x=1e-3, g1=0, g2=0.01, b1=0, b2=0, **ends)
    for bus, kv in ("A", 100), ("C", 103):
        unit = {"min_p": 0, "max_p": 200, "target_p": 1, "voltage_regulator_on": True}
        network.create_generators(
            id=f"G{bus}", voltage_level_id=f"V{bus}", bus_id=bus, target_v=kv, **unit
        )
    network.create_loads(id="D", voltage_level_id="VA", bus_id="A", p0=1, q0=0)
    case = load_case(network)
    snapshot = solve_snapshot(case)
    assert snapshot.flow_mw.tolist() == [0]
    # A divider of 10 and 100 ohms.
    found = solve_snapshot_ac(case, snapshot, limits).voltage_pu
    assert found.tolist() == pytest.approx([1, 100 / 110, 1.03])
