"""The matrices of MATPOWER and PYPOWER, from a dict or from a file's fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pypower import idx_brch, idx_bus, idx_gen

from gridfall import limits
from gridfall.networks.case.controls import as_cell
from gridfall.networks.case.draft import Draft, Sheet, to_text
from gridfall.networks.case.faults import flag
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.formats import common, controls
from gridfall.networks.formats.costs import above_zero, least_output, quadratic_costs
from gridfall.networks.formats.matrices import LEAST_COLUMNS, Matrices
from gridfall.tables.unused import nearest, unused
from gridfall.text import count, listed, some

_READ = (*LEAST_COLUMNS, "version", "baseMVA", "bus_name", "gen_name", "genfuel", "gentype")
# What optimisers and solvers add. None of it changes a load flow.
_HARMLESS = (
    "areas dclinecost reserves if softlims userfcn A l u N H Cw fparm z0 zl zu name time_elapsed "
    "ne_branch source_type source_version per_unit order et success iterations f x mu om var lin "
    "nle nli qdc nlc cost raw internal"
)
_UNUSED_COLUMNS = {
    "RAMP_Q": ("gen", [idx_gen.RAMP_Q], (0,)),
    "APF": ("gen", [idx_gen.APF], (0,)),
    "angle limits": ("branch", [idx_brch.ANGMIN, idx_brch.ANGMAX], (0, 360, -360)),
    "loss zones": ("bus", [idx_bus.ZONE], (0, 1)),
    "shut-down costs": ("gencost", [2], (0,)),
}
_WIDE_ANGLE_DEG = 29.9


def read_ppc(
    ppc: Mapping[str, Any],
    name: str,
    source: str = "",
    row_lines: Mapping[str, list[int]] | None = None,
    columns: Mapping[str, Mapping[str, Any]] | None = None,
) -> Draft:
    """`row_lines` gives the line in the file `source` of each row of a matrix.

    `columns` adds to a matrix what it has no room for, such as ids. A case without a `source` is
    built in, so what is not used of it is not named.
    """
    matrices = Matrices(ppc, source or name, row_lines or {}, columns or {})
    bus, gen, branch = matrices["bus"], matrices["gen"], matrices["branch"]
    limits.refuse_above(limits.MAX_BUSES, len(bus), matrices.source, "buses")
    bus_type, base_kv = bus[:, idx_bus.BUS_TYPE], bus[:, idx_bus.BASE_KV]
    holding = bus[np.isin(bus_type, (idx_bus.PV, idx_bus.REF)), idx_bus.BUS_I]
    buses = matrices.sheet(
        "bus",
        id=bus[:, idx_bus.BUS_I],
        name=matrices.labels("bus_name", len(bus)),
        zone=bus[:, idx_bus.BUS_AREA],
        base_kv=np.where(base_kv > 0, base_kv, np.nan),
        reference=bus_type == idx_bus.REF,
    )
    branches = matrices.sheet(
        "branch",
        from_bus=branch[:, idx_brch.F_BUS],
        to_bus=branch[:, idx_brch.T_BUS],
        in_service=branch[:, idx_brch.BR_STATUS] != 0,
        kind=np.where(_marked_as_transformers(branch), "transformer", ""),
        emergency_rating_mw=np.fmax(branch[:, idx_brch.RATE_B], branch[:, idx_brch.RATE_C]),
    )
    generators = matrices.sheet(
        "gen",
        name=matrices.labels("gen_name", len(gen)),
        bus=gen[:, idx_gen.GEN_BUS],
        kind=_kinds(matrices),
        in_service=gen[:, idx_gen.GEN_STATUS] > 0,
        holds_voltage=np.isin(gen[:, idx_gen.GEN_BUS], holding),
        pmin_mw=least_output(gen[:, idx_gen.PMIN], gen[:, idx_gen.PMAX]),
        ramp_mw_per_min=_ramp_rates(gen),
        capability_curve=[_capability_curve(row) for row in gen],
    )
    draft = Draft(name, buses, branches, generators)
    draft.faults += matrices.gaps()
    draft.faults += flag(
        buses, ~np.isin(bus_type, (1, 2, 3, 4)), "bus {id} has no valid type", "Give 1, 2, 3 or 4."
    )
    quadratic_costs(draft, matrices["gencost"])
    common.convert_base(draft, matrices.base_mva)
    _add_switches(draft, matrices)
    _add_dc_lines(draft, matrices)
    _add_stores(draft, matrices)
    common.switch_off_buses(draft, bus_type == idx_bus.NONE)
    _name_dispatchable_loads(draft, gen)
    slack = np.isin(gen[:, idx_gen.GEN_BUS], bus[bus_type == idx_bus.REF, idx_bus.BUS_I])
    common.book_intake_as_exchange(draft, slack & (gen[:, idx_gen.PMAX] > 0))
    _replace_idle_reference(draft, bus_type == idx_bus.PV)
    common.mark_missing_ratings(draft)
    common.name_firm_renewables(draft)
    _add_converters(draft, matrices)
    if source:
        _name_unused(draft, ppc, matrices)
        _doubt_angle_limits(draft, matrices)
        common.keep_solved_state(draft, buses.frame["id"], bus[:, idx_bus.VM], bus[:, idx_bus.VA])
    return draft


def _marked_as_transformers(branch: np.ndarray) -> np.ndarray:
    """A line has the tap 0. Some converters write 1 for every line, and then it tells nothing."""
    tap = branch[:, idx_brch.TAP]
    nominal = branch[tap == 1]
    lines_too = tap.all() and (len(nominal) > 2 or nominal[:, idx_brch.BR_B].any())
    return np.asarray((tap != 0) & ~((tap == 1) & lines_too))


def _ramp_rates(gen: np.ndarray) -> np.ndarray:
    """The rate for following the load, or else that of the reserves within 30 or 10 minutes."""
    rate = np.full(len(gen), np.nan)
    for column, minutes in (idx_gen.RAMP_AGC, 1), (idx_gen.RAMP_30, 30), (idx_gen.RAMP_10, 10):
        if column < gen.shape[1]:
            rate = np.where(np.isnan(rate), above_zero(gen[:, column]) / minutes, rate)
    return rate


def _kinds(matrices: Matrices) -> list[str]:
    rows = len(matrices["gen"])
    beside_names = matrices.labels("gen_name", rows, slice(1, None))
    told = matrices.labels("genfuel", rows), matrices.labels("gentype", rows), beside_names
    return [fuel or kind or other for fuel, kind, other in zip(*told, strict=True)]


def _add_switches(draft: Draft, matrices: Matrices) -> None:
    """As branches, so that both buses keep their ids, and a switch can be opened."""
    if not len(matrix := matrices["switch"]):
        return
    closed = (matrix[:, 4] != 0) & (matrix[:, 6] != 0)
    ends, rating_mw = ("from_bus", "to_bus"), matrix[:, 5]
    switches = matrices.table("switch", "switch", ends, in_service=closed, rating_mw=rating_mw)
    switches = switches.assign(kind="switch", x_pu=common.COUPLER_X_PU, failures_per_year=0.0)
    sheet, first, where = draft.branches, len(draft.branches.frame), draft.branches.where
    sheet.frame = common.stacked([sheet.frame, Sheet.from_records("branches", switches).frame])
    sheet.where = lambda row: where(row) if row < first else matrices.where("switch", row - first)
    draft.notes.append(
        f"{count(len(matrix), 'switch')}, {closed.sum()} of them closed, became branches without "
        "impedance that do not fail."
    )


def _add_dc_lines(draft: Draft, matrices: Matrices) -> None:
    if not len(matrix := matrices["dcline"]):
        return
    on, sent_mw = matrix[:, 2] > 0, np.where(np.isfinite(matrix[:, 3]), matrix[:, 3], np.nan)
    lines = matrices.table(
        "dcline",
        "DC",
        ("from_bus", "to_bus"),
        setpoint_mw=sent_mw,
        loss_mw=matrix[:, 15] + matrix[:, 16] * sent_mw,
        rating_mw=np.abs(matrix[:, 9:11]).max(axis=1),
        in_service=on,
    )
    for side, end in enumerate(("from_bus", "to_bus")):
        fixed = on & ~_holds_voltage(matrix, side)
        common.add_to_buses(draft, "load_mvar", lines[end], -matrix[:, 5 + side] * fixed)
    common.add_dc_lines(draft, lines)


def _holds_voltage(dcline: np.ndarray, side: int) -> np.ndarray:
    has_range = dcline[:, 11 + 2 * side] < dcline[:, 12 + 2 * side]
    return np.asarray(has_range & controls.is_target(dcline[:, 7 + side]))


def _add_converters(draft: Draft, matrices: Matrices) -> None:
    if not len(matrix := matrices["dcline"]):
        return
    ends = []
    for side, end in enumerate(("from", "to")):
        columns = {
            "id": [f"DC{row + 1}/{end}" for row in range(len(matrix))],
            "bus": [to_text(bus) for bus in matrix[:, side].tolist()],
            "in_service": draft.tables["dc_lines"]["in_service"].to_numpy(bool),
            "voltage_pu": matrix[:, 7 + side],
            "qmin_mvar": matrix[:, 11 + 2 * side],
            "qmax_mvar": matrix[:, 12 + 2 * side],
        }
        ends.append(pd.DataFrame(columns)[_holds_voltage(matrix, side)])
    controls.add_converters(draft, common.stacked(ends))


def _capability_curve(gen: np.ndarray) -> str:
    """MATPOWER's is two sloping lines, which cut the corners off QMIN and QMAX."""
    if len(gen) <= idx_gen.QC2MAX or gen[idx_gen.PC1] == gen[idx_gen.PC2]:
        return ""
    first, second, *mvar = gen[idx_gen.PC1 : idx_gen.QC2MAX + 1]
    at_first, limits = np.array(mvar[:2]), gen[[idx_gen.QMIN, idx_gen.QMAX]]
    slopes = (np.array(mvar[2:]) - at_first) / (second - first)
    most_mw = gen[idx_gen.PMAX] if 0 < gen[idx_gen.PMAX] < np.inf else max(first, second)
    corners = first + (limits - at_first)[slopes != 0] / slopes[slopes != 0]
    points = []
    for mw in sorted({0.0, most_mw, *corners[(corners > 0) & (corners < most_mw)]}):
        least, most = (at_first + slopes * (mw - first)).clip(*limits)
        points.append((mw, min(least, most), most))
    return as_cell(points) if np.isfinite(points).all() and np.any(mvar) else ""


def _add_stores(draft: Draft, matrices: Matrices) -> None:
    """A store's energy is what it can deliver, so the loss in discharging comes off."""
    if not len(matrix := matrices["storage"]):
        return
    _, taken_pu, reactive_pu, _, energy_mwh, _, power_mw, charging, discharging, thermal_mw = (
        matrix[:, :10].T
    )
    # PowerModels takes these two per unit in every file. Some writers give MW all the same.
    in_mw = np.abs(taken_pu) * matrices.base_mva > 1.001 * matrix[:, 5:7].max(axis=1)
    scale, on = np.where(in_mw, 1, matrices.base_mva), matrix[:, 16] > 0
    if in_mw.any():
        where = matrices.where("storage", int(in_mw.argmax()))
        draft.notes.append(f"{where}: ps is beyond the rating if per unit, so it is taken as MW.")
    stores = matrices.table(
        "storage",
        "store",
        ("bus",),
        power_mw=np.where(thermal_mw > 0, np.minimum(power_mw, thermal_mw), power_mw),
        energy_mwh=energy_mwh * discharging,
        efficiency=charging * discharging,
        setpoint_mw=-taken_pu * scale,
        in_service=on,
    )
    common.add_to_buses(draft, "load_mvar", stores["bus"], reactive_pu * scale * on)
    common.add_stores(draft, stores)


def _name_dispatchable_loads(draft: Draft, gen: np.ndarray) -> None:
    units = draft.generators.frame
    loads = (gen[:, idx_gen.PMIN] < 0) & (gen[:, idx_gen.PMAX] <= 0) & units["in_service"]
    if ids := units["id"][loads].tolist():
        taken_mw = abs(units["setpoint_mw"][loads].clip(upper=0).sum())
        draft.notes.append(
            f"{count(len(ids), 'generator')} with a negative minimum ({some(ids)}) can take "
            f"{-gen[loads, idx_gen.PMIN].sum():,.6g} MW as dispatchable load. Only the "
            f"{taken_mw:,.6g} MW of the set points count, as customers' load."
        )


def _doubt_angle_limits(draft: Draft, matrices: Matrices) -> None:
    """Most cases have wide ones on every branch. Those that bind before the rating matter."""
    angles = np.abs(matrices["branch"][:, idx_brch.ANGMIN : idx_brch.ANGMAX + 1])
    tightest_deg = np.where(angles > 0, angles, np.inf).min(axis=1, initial=np.inf)
    branches = draft.branches.frame[: len(angles)]
    rating_mw = branches["rating_mw"].where(branches["rating_mw"] > 0, np.inf)
    at_rating_deg = np.degrees(rating_mw * branches["x_pu"].abs() / BASE_MVA)
    binding = (tightest_deg < at_rating_deg.clip(upper=_WIDE_ANGLE_DEG)) & branches["in_service"]
    if ids := branches["id"][binding].tolist():
        what = f"the angle limits of {count(len(ids), 'branch')} ({some(ids)})"
        common.drop_limit(draft, matrices.source, what, "Lower their ratings to match.")


def _name_unused(draft: Draft, ppc: Mapping[str, Any], matrices: Matrices) -> None:
    source = matrices.source
    harmless: list[str] = []
    strange: list[str] = []
    for key, value in ppc.items():
        empty = value is None or (isinstance(value, np.ndarray) and not value.size)
        if key in _READ or str(key).startswith("__") or empty:
            continue
        name = str(key).partition(".")[0]
        figures = isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1
        figures |= isinstance(value, list) and any(
            isinstance(row, list) and not any(isinstance(cell, str) for cell in row)
            for row in value
        )
        (strange if figures and name not in _HARMLESS.split() else harmless).append(name)
    for name in dict.fromkeys(strange):
        close = f" (close to '{known}')" if (known := nearest(name, _READ)) else ""
        remedy = "If it holds load or equipment, move that to bus, gen, branch or dcline."
        common.leave_out(draft, source, f"the unknown field '{name}'{close}", remedy)
    draft.notes += unused(source, "field", harmless, _READ)
    filled = [
        name
        for name, (key, indexes, neutral) in _UNUSED_COLUMNS.items()
        if not np.isin(matrices[key][:, indexes[0] : indexes[-1] + 1], neutral).all()
    ]
    if filled:
        draft.notes.append(f"Not used in {source}: {listed(filled)}.")


def _replace_idle_reference(draft: Draft, is_pv: np.ndarray) -> None:
    """Without a unit at any reference bus, PYPOWER takes the first PV bus that has one."""
    buses, units = draft.buses.frame, draft.generators.frame
    has_unit = buses["id"].isin(units["bus"][units["in_service"]])
    if not (buses["reference"] & has_unit).any() and (is_pv & has_unit).any():
        first = (is_pv & has_unit).idxmax()
        buses["reference"] = buses.index == first
        draft.notes.append(
            f"No reference bus has a unit in service, so bus {buses['id'][first]} is the reference."
        )
