"""Gridfall simulates how blackouts unfold in a power grid, and how often."""

__version__ = "0.1.0"
