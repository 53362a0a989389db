"""A case as the releases before voltage regulation read it, so that their studies can go on."""

from dataclasses import replace

from gridfall.networks.case.case import Case
from gridfall.networks.case.columns import REGULATION_ONLY, TABLES

RAISED = "Raised the assumed ratings"  # opens the note of a case that is rated for AC


def without_controls(case: Case, stored: Case) -> Case:
    """Those releases raised no rating, and gave each converter a fixed reactive load."""
    if any(note.startswith(RAISED) for note in case.notes):
        ratings_mw = case.branches["assumed_rating_mw"].fillna(case.branches["rating_mw"])
        case = replace(case, branches=case.branches.assign(rating_mw=ratings_mw))
    tables = {
        name: getattr(case, name).assign(
            **{column.name: column.default for column in columns if column.name in REGULATION_ONLY}
        )
        for name, columns in TABLES.items()
    }
    buses, units = tables["buses"], tables["generators"]
    added = (units["kind"] == "converter") & ~units["id"].isin(stored.generators["id"])
    if buses["id"].equals(stored.buses["id"]):
        ends = buses["id"].isin(units["bus"][added])
        buses.loc[ends, "load_mvar"] = stored.buses["load_mvar"][ends]
        if (stored.buses["shunt_with"] == "").all():
            buses["shunt_with"] = ""
    return replace(case, **tables | {"generators": units[~added].reset_index(drop=True)})
