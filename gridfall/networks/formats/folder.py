"""The case folder."""

from pathlib import Path

from gridfall.networks.columns import TABLES, required
from gridfall.networks.draft import Draft, Sheet
from gridfall.tables import open_table, read_table


def read_folder(folder: Path) -> Draft:
    sheets = [Sheet.from_table(k, open_table(folder / f"{k}.csv", required(k))) for k in TABLES]
    draft = Draft(folder.resolve().name, sheets[0], sheets[1], sheets[2])
    if (folder / "profile.csv").exists():
        table = read_table(folder / "profile.csv", ["factor"])
        names = ["factor", *draft.buses.frame["zone"].unique()]
        draft.profile = {name: table.numbers(name) for name in names if name in table}
    return draft
