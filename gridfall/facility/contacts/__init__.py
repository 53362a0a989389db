"""Control circuits that fail when their contacts' resistance is too high (Chaudhuri, 1981)."""
