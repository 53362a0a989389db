"""PYPOWER dicts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridfall.networks.draft import Draft
from gridfall.networks.ppc import BRANCH_COLUMNS, BUS_COLUMNS, GENERATOR_COLUMNS


def read_ppc(ppc: Mapping[str, Any], name: str) -> Draft:
    bus, branch, gen = (np.array(ppc[key], dtype=float) for key in ("bus", "branch", "gen"))
    buses = {key: bus[:, column] for key, column in BUS_COLUMNS.items()}
    buses |= {"id": bus[:, 0], "zone": bus[:, 6], "reference": bus[:, 1] == 3}
    branches = {key: branch[:, column] for key, column in BRANCH_COLUMNS.items()}
    branches |= {"id": np.arange(len(branch)) + 1, "from_bus": branch[:, 0], "to_bus": branch[:, 1]}
    units = {key: gen[:, column] for key, column in GENERATOR_COLUMNS.items()}
    units |= {"id": np.arange(len(gen)) + 1, "bus": gen[:, 0]}
    return Draft.from_records(name, buses, branches, units)
