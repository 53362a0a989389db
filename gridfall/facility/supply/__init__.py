"""Low-voltage supply schemes, by the logic-probabilistic method."""
