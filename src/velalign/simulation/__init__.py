"""Euler–Maruyama integration of the full equations: vectorised kernels and a plain twin."""
