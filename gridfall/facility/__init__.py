"""The supply beyond the grid: standby systems, contact circuits and low-voltage schemes."""
