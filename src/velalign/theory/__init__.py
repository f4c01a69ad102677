"""Closed forms and solvers. No randomness, no files, and nothing from the simulation."""
