from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridfall.cli import _grid
from gridfall.cli._output import JsonFlag, print_json, print_table, warn
from gridfall.cli._progress import stage_progress
from gridfall.errors import GridfallError
from gridfall.text import count, some

if TYPE_CHECKING:
    from gridfall.networks.case import Case
    from gridfall.networks.operation.snapshot import Snapshot
    from gridfall.networks.physics.ac_controls import Regulation

PANEL = "Simulate"
EXAMPLE = "gridfall flow rts24 --outage A23"


def command(
    case: _grid.CaseArgument,
    outage: Annotated[
        list[str] | None,
        typer.Option(metavar="ID[,ID]", help="The lines, or generators, that are out."),
    ] = None,
    ac: Annotated[bool, typer.Option("--ac", help="Use the AC load flow.")] = False,
    limits: Annotated[
        bool, typer.Option("--limits", help="The same, with Mvar limits and automatic taps.")
    ] = False,
    at: _grid.AtOption = None,
    *,
    given: _grid.Settings,
    side_tables: _grid.SideTables,
    json: JsonFlag = False,
) -> None:
    """Solve one load flow, at the case's own set points or at those of some hour."""
    settings = given.read(*_grid.hour_setting(at))
    limits = settings.pop("load_flow", "dc") == "ac" or limits
    ac, grid = ac or limits, side_tables.open(case)
    from gridfall.networks.operation.snapshot import solve_snapshot
    from gridfall.tables.text import split_names

    regulation = _regulation(settings) if ac else None
    if regulation and regulation.on:
        from gridfall.networks.preparation.ac_ratings import rated_for_ac

        grid = rated_for_ac(grid)
    names = split_names(",".join(outage or []))
    planned = settings.get("dispatch") == "hourly" or settings.get("preset") == "operated"
    if (hour := settings.pop("at_hour", "peak")) != "peak" or planned:
        from gridfall.studies.operation.hour import case_at

        with stage_progress():
            grid, rule, notes = case_at(grid, hour, **settings)
        snapshot = solve_snapshot(grid, names, dispatch="case")
        snapshot = snapshot._replace(dispatch=rule, notes=tuple(notes))
    else:
        snapshot = solve_snapshot(grid, names, **_grid.at_peak(settings, "this load flow"))
    document = _document(grid, snapshot, names)
    if hour != "peak":
        document["hour"] = hour
    if regulation:
        _add_ac(document, grid, snapshot, limits, regulation)
    if json:
        print_json(document)
    else:
        _print(document, ac)
    warn(*document["notes"])


def _regulation(settings: dict[str, Any]) -> "Regulation":
    """Takes its parameters out of the settings."""
    from gridfall.agents.voltage.assembly import regulation_of
    from gridfall.model.parameters import Parameters

    own = settings.keys() & {"regulation", "load_current_share", "load_admittance_share"}
    return regulation_of(Parameters.parse({name: settings.pop(name) for name in own}))


def _document(case: "Case", snapshot: "Snapshot", outages: list[str]) -> dict[str, Any]:
    from pypower.idx_brch import BR_STATUS

    branches = case.branches[["id", "from_bus", "to_bus"]].assign(
        closed=snapshot.ppc["branch"][:, BR_STATUS] > 0,
        flow_mw=snapshot.flow_mw,
        rating_mw=case.branches["rating_mw"],
        loading=abs(snapshot.flow_mw) / case.branches["rating_mw"].where(lambda mw: mw > 0),
    )
    references = zip(snapshot.references, snapshot.mismatch_mw.tolist(), strict=True)
    return {
        "case": case.name,
        "outages": outages,
        "dispatch": snapshot.dispatch,
        "branches": branches.to_dict("records"),
        "total_load_mw": snapshot.load_mw,
        "unsupplied_mw": snapshot.unsupplied_mw,
        "islands": len(set(snapshot.islands)),
        "references": [{"bus": case.buses["id"][bus], "mismatch_mw": mw} for bus, mw in references],
        "notes": [*case.notes, *snapshot.notes],
    }


def _add_ac(
    document: dict[str, Any],
    case: "Case",
    snapshot: "Snapshot",
    limits: bool,
    regulation: "Regulation",
) -> None:
    from gridfall.networks.operation.snapshot import solve_snapshot_ac

    ac = solve_snapshot_ac(case, snapshot, limits, regulation, stepping=limits)
    ids = case.buses["id"].tolist()
    if ac.unsolved:
        raise GridfallError(
            f"The AC load flow finds no solution for the island of bus {ids[ac.unsolved[0]]}. "
            "Its voltage may collapse at these set points, or the case lacks reactive data."
        )
    for row, start, end in zip(document["branches"], ac.from_mva, ac.to_mva, strict=True):
        row["flow_mw"], row["flow_mvar"] = float(start.real), float(start.imag)
        if row["rating_mw"]:
            row["loading"] = float(max(abs(start), abs(end))) / row["rating_mw"]
    voltages = zip(ids, ac.voltage_pu.tolist(), ac.angle_deg.tolist(), strict=True)
    document["buses"] = [
        {"id": bus, "voltage_pu": pu, "angle_deg": deg} for bus, pu, deg in voltages
    ]
    document["buses_outside_limits"] = [ids[bus] for bus in ac.outside_limits]
    document["losses_mw"] = float((ac.from_mva + ac.to_mva).real.sum())
    if regulation.on:
        document["notes"] += _unused_remote_control(case, snapshot)
    if limits:
        document["buses_at_reactive_limit"] = [ids[bus] for bus in ac.at_reactive_limit]
        lines = case.branches["id"]
        document["taps"] = {lines[line]: float(tap) for line, tap in ac.taps.items()}
        document["shunts_mvar"] = {ids[bus]: float(mvar) for bus, mvar in ac.shunts_mvar.items()}


def _unused_remote_control(case: "Case", snapshot: "Snapshot") -> list[str]:
    units = case.generators[case.generators["in_service"]]
    at_reference = units["bus"].isin(case.buses["id"][snapshot.references])
    remote = (units["regulated_bus"] != "") & (units["regulated_bus"] != units["bus"])
    if not (ids := units["id"][at_reference & remote].tolist()):
        return []
    return [
        f"A reference bus holds its own voltage here, so the regulated_bus of "
        f"{count(len(ids), 'unit')} ({some(ids)}) is not used."
    ]


def _print(document: dict[str, Any], ac: bool) -> None:
    without = f" without {', '.join(document['outages'])}" if document["outages"] else ""
    when = f" in hour {document['hour']:,}" if "hour" in document else ""
    title = f"{document['case']}{when}{without}: {'AC' if ac else 'DC'} load flow"
    columns = ["Branch", "From", "To", ">MW", *[">Mvar"] * ac, ">Rating MW", ">Loading", ""]
    digits = 1 if abs(document["total_load_mw"]) >= 100 else 4
    rows = [_row(branch, ac, digits) for branch in document["branches"]]
    print_table(f"{title}, dispatch={document['dispatch']}", columns, rows)
    print(f"\nLoad: {document['total_load_mw']:,.{digits}f} MW.")
    if document["islands"] == 1 and document["unsupplied_mw"]:
        print("No generator is left, so none of it is supplied.")
    if document["islands"] > 1:
        print(
            f"The grid is in {document['islands']} islands. Those without a generator have "
            f"{document['unsupplied_mw']:,.{digits}f} MW of load."
        )
    for reference in document["references"]:
        if mismatch_mw := round(reference["mismatch_mw"], digits):
            print(
                f"Reference bus {reference['bus']} takes a mismatch of {mismatch_mw:+,} MW"
                + (", and the losses." if ac else ".")
            )
    if ac:
        voltages = [bus["voltage_pu"] for bus in document["buses"] if bus["voltage_pu"] > 0]
        print(f"Losses: {document['losses_mw']:,.{digits}f} MW.")
        if voltages:
            print(f"Voltages: {min(voltages):.3f} to {max(voltages):.3f} p.u.")
        if limited := document.get("buses_at_reactive_limit"):
            print(f"Units at a reactive limit: {count(len(limited), 'bus')} ({some(limited, 8)}).")
        for key, noun in ("taps", "Tap"), ("shunts_mvar", "Mvar of the shunt"):
            for name, value in document.get(key, {}).items():
                print(f"{noun} of {name}: moved to {value:.5g}.")
        if outside := document["buses_outside_limits"]:
            print(
                f"Outside their voltage limits: {count(len(outside), 'bus')} ({some(outside, 8)})."
            )


def _row(branch: dict[str, Any], ac: bool, digits: int) -> list[str]:
    flows = [branch["flow_mw"], *([branch["flow_mvar"]] if ac else [])]
    rated = bool(branch["rating_mw"])
    return [
        branch["id"],
        branch["from_bus"],
        branch["to_bus"],
        *(f"{flow:z,.{digits}f}" for flow in flows),
        f"{branch['rating_mw']:,.6g}" if rated else "none",
        f"{branch['loading']:.0%}" if rated else "",
        "open" if not branch["closed"] else "overloaded" if branch["loading"] > 1 + 1e-9 else "",
    ]
