"""Statistics of simulated runs."""
