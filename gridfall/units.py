"""Constants that convert between units."""

HOURS_PER_YEAR = 8760.0
"""Of a rate per year. A simulated year is as long as its case's load profile."""
