"""Many years or many outages: runs, sweeps, statistics and the result store."""
