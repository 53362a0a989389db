"""Gridfall's load flows against those of pypowsybl and PyPSA, and what reading adds to their time.

Run: python benchmarks/utility_formats.py [PART-OF-A-NAME] [--data FOLDER] [--time]
     [--solved] [--pypsa PYTHON [NETWORK.nc ...]]

It takes pypowsybl's example networks, every RAW, UCTE-DEF and XIIDM file below FOLDER (or
GRIDFALL_DATA), and the CGMES and RAW written from them (pip install powerio). PYTHON is an
interpreter with PyPSA, which needs an environment of its own; `pypsa_references.py` runs in it.
With --time, the names are MATPOWER cases, which it writes in three formats. That takes 20 minutes.

Both sides get the same controls: one slack, no reactive limits, fixed taps and shunts. pypowsybl
also parses UCTE-DEF, XIIDM and CGMES for Gridfall, so there a mistake in parsing would be shared.
With --solved, the RAW and RAWX files below FOLDER are compared with the solved states they hold.
"""

import argparse
import json
import logging
import os
import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_s

from gridfall.errors import InputError
from gridfall.networks.formats.powsybl.buses import Buses
from gridfall.networks.formats.sources import read_source
from gridfall.networks.operation.snapshot import solve_snapshot, solve_snapshot_ac
from gridfall.networks.preparation.load import load_case
from gridfall.networks.preparation.solved_state import differences

logging.getLogger("powsybl").setLevel(logging.CRITICAL)
import pypowsybl  # noqa: E402

TOLERANCE = 1e-4
FORMATS = ("XIIDM", "grid.xiidm"), ("PSS/E", "grid.raw"), ("CGMES", "grid.zip")
TABLES = """
    identifiables voltage_levels bus_breaker_view_buses buses lines 2_windings_transformers
    generators loads shunt_compensators loading_limits
"""
EXAMPLES = """
    ieee9 ieee14 ieee30 ieee57 ieee118 ieee300 eurostag_tutorial_example1_network
    eurostag_tutorial_example1_with_power_limits_network
    eurostag_tutorial_example1_with_more_generators_network four_substations_node_breaker_network
    four_substations_node_breaker_network_with_extensions metrix_tutorial_six_buses_network
    micro_grid_be_network micro_grid_nl_network
"""


def ours(case):
    """DC flows by branch, and AC voltages by bus."""
    snapshot = solve_snapshot(case)
    flow_mw = pd.Series(snapshot.flow_mw, case.branches["id"])
    voltage_pu = solve_snapshot_ac(case, snapshot, limits=False).voltage_pu
    return flow_mw, pd.Series(voltage_pu, case.buses["id"]), snapshot.references


def against_pypowsybl(source, network):
    """The largest differences in MW and in p.u.; NaN where pypowsybl finds no solution."""
    case = load_case(source)
    flow_mw, voltage_pu, references = ours(case)
    own = pd.Series(Buses(network).of_view)
    if str(source).lower().endswith(".raw"):
        own = own.str.removeprefix("B")
        # With substations pypowsybl has ids of its own, but those of its branches tell the buses.
        branches = network.get_branches()
        for side in 1, 2:
            numbers = branches.index.str.split("-").str[side]
            own.update(dict(zip(branches[f"bus{side}_id"], numbers, strict=True)))
    slacks = own.index[own.isin(case.buses["id"][references])]
    controls = {
        "slackBusSelectionMode": "NAME",
        "slackBusesIds": ",".join(slacks),
        "newtonRaphsonConvEpsPerEq": "1e-9",
        "newtonRaphsonStoppingCriteriaType": "UNIFORM_CRITERIA",
        "generatorsWithZeroMwTargetAreNotStarted": "false",
        "svcVoltageMonitoring": "false",
    }
    settings = pypowsybl.loadflow.Parameters(
        voltage_init_mode=pypowsybl.loadflow.VoltageInitMode.DC_VALUES,
        distributed_slack=False,
        read_slack_bus=False,
        write_slack_bus=False,
        use_reactive_limits=False,
        hvdc_ac_emulation=False,
        component_mode=pypowsybl.loadflow.ComponentMode.ALL_CONNECTED,
        provider_parameters=controls,
    )
    pypowsybl.loadflow.run_dc(network, settings)
    legs, ends = network.get_3_windings_transformers(), network.get_boundary_lines()
    theirs = [network.get_branches()["p1"], ends["p"][~ends["paired"]]]
    for leg in 1, 2, 3:
        ids = legs.index.str.strip() + f"/{leg}"
        theirs.append(legs[f"p{leg}"].set_axis(ids.where(ids.isin(flow_mw.index), legs.index)))
    theirs = pd.concat([part for part in theirs if len(part)]).rename(str.strip).fillna(0)
    error_mw = (flow_mw[theirs.index] - theirs).abs().max()
    if not any(r.status.name == "CONVERGED" for r in pypowsybl.loadflow.run_ac(network, settings)):
        return error_mw, np.nan
    buses = network.get_buses()
    theirs = buses["v_mag"] / buses["voltage_level_id"].map(
        network.get_voltage_levels()["nominal_v"]
    )
    theirs = theirs.dropna().rename(own)
    error_pu = (voltage_pu[theirs.index] - theirs).abs().fillna(np.inf).max()
    # pypowsybl lets a slack hold a remote voltage, and the lines to an isolated RAW bus charge.
    at_slack = case.generators["bus"].isin(case.buses["id"][references])
    other = (case.generators["regulated_bus"][at_slack] != "").any()
    other |= any(note.startswith("Out of service in") for note in case.notes)
    return error_mw, np.nan if other and error_pu > TOLERANCE else error_pu


def powsybl_cases(data, scratch):
    files = sorted(Path(data).rglob("*")) if data else []
    files = [path for path in files if path.suffix.lower() in (".raw", ".uct", ".xiidm")]
    makers = {path.name: lambda path=path: pypowsybl.network.load(path) for path in files}
    makers |= {name: getattr(pypowsybl.network, f"create_{name}") for name in EXAMPLES.split()}
    for name, make in makers.items():
        path = next((path for path in files if path.name == name), None)
        group = f"{path.suffix.lower()} files" if path else "pypowsybl's examples"
        yield group, name, lambda p=path, m=make: against_pypowsybl(p or m(), m())

        def as_cgmes(make=make, path=scratch / f"{Path(name).stem}.zip"):
            make().save(path, "CGMES")
            return against_pypowsybl(path, pypowsybl.network.load(path))

        def as_raw(make=make, path=scratch / f"{Path(name).stem}.raw"):
            make().save(path, "PSS/E")
            return against_pypowsybl(path, pypowsybl.network.load(path))

        def as_raw_34(make=make, original=path, path=scratch / f"{Path(name).stem}-34.raw"):
            import powerio

            path.write_text(powerio.emit(powerio.parse(original), "psse34").text)
            return against_pypowsybl(path, make())

        yield "CGMES written from these", f"{name} as CGMES", as_cgmes
        if not path:
            yield "RAW 35 written from the examples", f"{name} as RAW", as_raw
        elif path.suffix.lower() == ".raw" and "tplgy" not in name:  # powerio drops its VSC line
            yield "RAW 34 written by powerio", f"{name} as RAW 34", as_raw_34


def pypsa_cases(python, scratch, *networks):
    script = Path(__file__).with_name("pypsa_references.py")
    subprocess.run([python, script, scratch, *networks], check=True, capture_output=True)
    for reference in sorted(scratch.glob("*.reference")):
        theirs = json.loads(reference.read_text())
        for group, suffix in ("PyPSA's netCDF", ".nc"), ("PyPSA's CSV folder", ""):

            def errors(path=reference.with_suffix(suffix), theirs=theirs):  # noqa: B008
                flow_mw, voltage_pu, _ = ours(load_case(path))
                flow_mw = flow_mw.groupby(lambda name: re.sub(r"/\d+$", "", name)).sum()
                pairs = (flow_mw, theirs["flow_mw"]), (voltage_pu, theirs["voltage_pu"])
                return [
                    max(
                        (abs(np.nan_to_num(own[k] - v, nan=np.inf)) for k, v in other.items()),
                        default=np.nan,
                    )
                    for own, other in pairs
                ]

            yield group, reference.stem + suffix, errors


def compare(cases, parts):
    tallies, worst = defaultdict(Counter), defaultdict(float)
    for group, name, errors in cases:
        if parts and not any(part in name for part in parts):
            continue
        tallies[group]["cases"] += 1
        try:
            found = dict(zip(("DC", "AC"), errors(), strict=True))
        except (pypowsybl.PyPowsyblError, InputError) as error:
            who = "Gridfall" if isinstance(error, InputError) else "pypowsybl"
            tallies[group][f"refused by {who}"] += 1
            print(f"{name}: refused by {who}: {str(error)[:200]}")
            continue
        for flow, error in found.items():
            verdict = (
                "not comparable" if np.isnan(error) else "agree" if error <= TOLERANCE else "differ"
            )
            tallies[group][f"{flow} {verdict}"] += 1
            if verdict == "agree":
                worst[flow] = max(worst[flow], error)
            else:
                print(f"{name}: {flow} {verdict} ({error:.3g})", flush=True)
    for group, tally in tallies.items():
        print(f"{group}: {dict(tally)}")
    print(f"Largest differences within the tolerance: {worst['DC']:.1e} MW, {worst['AC']:.1e} p.u.")
    # pypowsybl reads RAW by other rules, so a difference there is shown and is no failure.
    return any(
        "Gridfall" in key or ("differ" in key and "raw" not in group.lower())
        for group, tally in tallies.items()
        for key in tally
    )


def solved_states(data):
    """The reference is the program that wrote the file, and shares no code with Gridfall."""
    for path in sorted(Path(data).rglob("*")):
        if (
            path.suffix.lower() in (".raw", ".rawx")
            and (solved := read_source(path).solved) is not None
        ):
            if (errors := differences(load_case(path), solved)) is None:
                print(f"{path.name}: no solution")
                continue
            error_pu, error_deg = errors.abs().max()
            verdict = "agrees" if error_pu <= TOLERANCE and error_deg <= 0.01 else "differs"
            print(f"{path.name}: {verdict}, by {error_pu:.1e} p.u. and {error_deg:.1e}°")


def reading_time(scratch, parts, repeats=5, formats=FORMATS):
    """Gridfall's reader against pypowsybl's loading of the file, with and without its tables.

    Each reading has a new process, because Java's heap slows down with what it has read before.
    """
    from scipy.io import savemat

    for name in parts or ("case1354pegase", "case9241pegase"):
        ppc = load_case(name).ppc
        ppc = {**ppc, **{key: ppc[key].copy() for key in ("bus", "gen", "branch")}}
        for key, columns in ("bus", 1), ("gen", 1), ("branch", 2):
            ppc[key][:, :columns] += 1
        savemat(scratch / "grid.mat", {"mpc": ppc})
        network = pypowsybl.network.load(
            scratch / "grid.mat", {"matpower.import.ignore-base-voltage": "false"}
        )
        for kind, file in formats:
            network.save(path := scratch / file, kind)
            with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                readers = read_nothing, read_tables, read_source
                times_s = [[pool.apply(cpu_s, (r, path)) for r in readers] for _ in range(repeats)]
            bare_s, theirs_s, own_s = np.median(times_s, axis=0)
            print(
                f"{name} as {kind}: {own_s:.2f} s of CPU, {own_s / theirs_s:.2f} times pypowsybl's "
                f"with its tables, and {own_s / bare_s:.2f} times without",
                flush=True,
            )


def read_nothing(path):
    pypowsybl.network.load(path)


def read_tables(path):
    network = pypowsybl.network.load(path)
    for table in TABLES.split():
        getattr(network, f"get_{table}")(all_attributes=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--data", default=os.environ.get("GRIDFALL_DATA"))
    parser.add_argument("--pypsa", nargs="+")
    parser.add_argument("--time", action="store_true")
    parser.add_argument("--solved", action="store_true")
    given = parser.parse_args()
    if given.solved:
        return solved_states(given.data or parser.error("--solved needs --data"))
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if given.time:
            return reading_time(scratch, given.parts)
        cases = [*powsybl_cases(given.data, scratch)]
        cases += pypsa_cases(given.pypsa[0], scratch, *given.pypsa[1:]) if given.pypsa else []
        raise SystemExit(compare(cases, given.parts))


if __name__ == "__main__":
    main()
