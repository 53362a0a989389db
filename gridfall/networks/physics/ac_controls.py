"""What a case says about its units' voltage control and its loads, as arrays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfall.networks.case import Case
from gridfall.networks.case.controls import curve_in
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.physics.ac_arrays import REMOTE
from gridfall.networks.physics.arrays import Bools, Floats, Ints, Records, record

CURVE_POINT = record(unit=np.int64, output=np.float64, least=np.float64, most=np.float64)


class Regulation(NamedTuple):
    """Whether the case's controls are used, and the model of the load where it gives none."""

    on: bool = True
    current_share: float = 0.0
    admittance_share: float = 0.0


REGULATED = Regulation()


class Controls(NamedTuple):
    held: Ints  # by unit: the bus whose voltage it holds
    target_pu: Floats  # of that bus, if it is a remote one
    curves: Records
    load_shares: np.ndarray  # of constant current and admittance, by bus: active + j reactive

    @property
    def load_varies(self) -> bool:
        return bool(self.load_shares.any())

    def scaled(self, stress: float) -> "Controls":
        return self._replace(curves=scaled_curves(self.curves, stress))


def scaled_curves(curves: Records, stress: float) -> Records:
    curves = curves.copy()
    for name in "output", "least", "most":
        curves[name] *= stress
    return curves


def controls_of(case: Case, regulation: Regulation) -> Controls:
    units, rows = case.generators, pd.Index(case.buses["id"]).get_indexer
    remote = (units["regulated_bus"] != "") & regulation.on
    cells = enumerate(units["capability_curve"].tolist() if regulation.on else ())
    points = [
        (unit, *(value / BASE_MVA for value in point))
        for unit, cell in cells
        for point in (curve_in(cell) if cell else ())
    ]
    return Controls(
        rows(units["regulated_bus"].where(remote, units["bus"])),
        units["target_pu"].fillna(units["voltage_pu"]).to_numpy(),
        np.array(points, CURVE_POINT),
        _load_shares(case.buses, regulation),
    )


def _load_shares(buses: pd.DataFrame, regulation: Regulation) -> np.ndarray:
    active, reactive = (
        buses[[f"{kind}_current_share", f"{kind}_admittance_share"]].to_numpy(float).T
        + (0.0 if regulation.on else np.nan)
        for kind in ("load", "mvar")
    )
    usual = np.outer(regulation[1:], buses["load_mw"] > 0)
    active = np.where(np.isnan(active).all(axis=0), usual, np.nan_to_num(active))
    reactive = np.where(np.isnan(reactive).all(axis=0), active, np.nan_to_num(reactive))
    return np.asarray(active + 1j * reactive)


def remote_links(own: Ints, held: Ints, holding: Bools) -> tuple[Records, Ints]:
    """A row of REMOTE for each bus whose units hold another, and each unit's row, or -1.

    A bus has one voltage. So its units hold it themselves if they disagree about the remote bus,
    or if it is itself the remote bus of others.
    """
    wishes = pd.Series(held[holding]).groupby(own[holding].astype(np.int64))
    far = wishes.first()[wishes.nunique() == 1]
    far = far[far != far.index]
    far = far[~far.index.isin(far)]
    links = np.zeros(len(far), REMOTE)
    links["source"], links["held"] = far.index, far
    return links, np.where(holding, far.index.get_indexer(own.astype(np.int64)), -1)


def limits_at(curves: Records, output_pu: Floats) -> dict[int, tuple[float, float]]:
    """By each unit with a curve: its least and most reactive power at these outputs."""
    limits = {}
    for unit in np.unique(curves["unit"]).tolist():
        own = curves[curves["unit"] == unit]
        least, most = (np.interp(output_pu[unit], own["output"], own[n]) for n in ("least", "most"))
        limits[unit] = float(least), float(most)
    return limits
