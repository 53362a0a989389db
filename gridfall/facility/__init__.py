"""The supply beyond the grid: standby systems, contact circuits and low-voltage schemes."""

from gridfall.facility.contacts.analysis import analyse_contacts, resistance_limit_ohm
from gridfall.facility.contacts.circuit import Circuit
from gridfall.facility.contacts.fitting import fit_contact
from gridfall.facility.contacts.laws import DoubleWeibull, LogNormal, Weibull
from gridfall.facility.standby import Mains, Ups, analyse_standby
from gridfall.facility.standby_simulation import simulate_standby
from gridfall.facility.supply.analysis import analyse_supply
from gridfall.facility.supply.scheme import Part, Scheme
from gridfall.facility.supply.variants import compare_variants

__all__ = [
    "Circuit",
    "DoubleWeibull",
    "LogNormal",
    "Mains",
    "Part",
    "Scheme",
    "Ups",
    "Weibull",
    "analyse_contacts",
    "analyse_standby",
    "analyse_supply",
    "compare_variants",
    "fit_contact",
    "resistance_limit_ohm",
    "simulate_standby",
]
