"""The parameters of the study as a whole. Each mechanism defines its own."""

from typing import Annotated, Literal

from pydantic import Field

from gridfall.agents.fields import Group, fields_of

_study = fields_of("The study")
_supply = fields_of("Demand and generation")


class Study(Group):
    preset: Literal["classic", "adequacy", "full", "operated"] = _study(
        "classic", "", "Fills in several parameters at once; what you set besides wins."
    )
    study_area: str = _study(
        "", "", "The zones whose load counts; empty is all.", "zones, separated by spaces"
    )
    outside: Literal["as_given", "meshed"] = _study(
        "as_given", "", "The grid outside is the case's, or gets a hub for each zone's border."
    )
    outside_x_pu: float = _study(
        0.02, "p.u.", "The reactance from a border bus to its hub.", ge=1e-4, le=10
    )
    curtailment: Literal["operator", "least"] = _study(
        "operator", "", "Relays and operators act, or each state has the least curtailment."
    )
    look_ahead: bool = _study(
        True, "", "Skip the load steps at which no agent would act. The results are the same."
    )
    simplex_rows: int = _study(
        200,
        "",
        "A DC redispatch with more constraints goes to HiGHS, which may choose another of the "
        "cheapest solutions.",
        ge=0,
        le=10_000,
    )
    ties: Literal["ids", "rows"] = _study(
        "ids", "", "What decides between equal choices: the order of the ids, or that of the rows."
    )

    stress: float = _supply(
        1.0, "", "Scales demand and generating capacity, but never line ratings.", ge=0, le=100
    )
    load_noise: float = _supply(
        0.02, "of demand", "Deviation of the normal noise, drawn per zone and hour.", ge=0, le=1
    )
    load_step_min: float = _supply(
        10.0, "min", "Demand moves in steps this long, linear between hourly values.", ge=0.1, le=60
    )
    dispatch: Literal["auto", "merit", "case", "optimal", "secure", "hourly"] = _supply(
        "auto", "", "How units share the demand: by priority, by set points, or by an hourly plan."
    )
    at_hour: Annotated[int, Field(ge=0)] | Literal["peak"] = _supply(
        "peak",
        "h",
        "A scripted disturbance meets this hour of the year, or the case's own load.",
        allowed="a whole number from 0, or peak",
    )
    extra_load_mw: float = _supply(
        0.0, "MW", "Constant load on top of the demand, spread like the peak load.", ge=0, le=1e7
    )
