"""The dashboard, the figures and the report."""
