"""The grid model: its clock, parameters, look-ahead and ledger of lost load."""
