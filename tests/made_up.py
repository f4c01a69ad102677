"""Tables that bear out each of the paper's claims."""

import math

import pandas as pd


def measured(column, values, **others):
    value = pd.Series(values, dtype=float)
    return pd.DataFrame({**others, column: value, "ci_low": 0.99 * value, "ci_high": 1.01 * value})


def ideal_tables():
    time, mfpt = "turnaround_time", [1e20, 6000, 9, 1.6, 1.5]
    msd = [2 * (9 + math.exp(-10)), 12, 50]
    return {
        "well_angles": pd.DataFrame(
            {
                "tau": 0.3,
                "theta": [1, 2],
                "density": 0.5,
                "error": 0.001,
                "boltzmann": 0.5,
                "replicas": 99,
            }
        ),
        "well_width": measured("standard_deviation", [0.1], tau=[0.1]),
        "theory": pd.DataFrame(
            {
                "tau": [0.02, 0.1, 0.3, 1.5, 2],
                "mfpt": mfpt,
                "mfpt_quadrature": mfpt,
                "steepest_descent": [0.99e20, 5700, 8, 3.3, 4],
            }
        ),
        "turnaround": measured(
            time,
            [6000, 9, 1.6, 1.3] * 2,
            tau=[0.1, 0.3, 1.5, 2] * 2,
            confinement=["harmonic"] * 4 + ["wall"] * 4,
        ),
        "precise": measured(time, [6000] * 2, tau=0.1, confinement=["harmonic", "wall"]),
        "potentials": measured(
            time,
            [6000] * 2,
            tau=0.1,
            confinement=["harmonic", "wall"],
            kappa=[1e4, math.nan],
            width=[math.nan, 4e-4],
        ),
        "barriers": pd.DataFrame(
            {"law": ["arcsin"], "barrier": 1.23, "error": 0.01, "theory": 1.234}
        ),
        "histogram_cutoffs": measured(time, [3.3, 3.3], cutoff=[1.5, 4], used=[True, False]),
        "convergence": measured(
            time,
            [9, 9],
            kappa=1000,
            dt=[1e-5, 1e-4],
            total_time=1e6,
            n_tail=1e5,
            n_intervals=[3e6, 1e6],
        ),
        "msd": pd.DataFrame(
            {"kappa": [0, 1, 1000], "lag": 10.0, "msd": msd, "error": 0.1, "replicas": 99}
        ),
        "msd_theory": pd.DataFrame({"strong_diffusivity": [6.8]}),
        "diffusivity": measured("diffusivity", [2, 5.5, 6.7], kappa=[10, 100, 1000]),
        "regimes": pd.DataFrame(
            {
                "tau": [0.1, 0.3, 1] * 2,
                "time": 1e4,
                "reversals": [0, 25, 1] * 2,
                "mean_abs_order": [0.95, 0.7, 0.15, 0.951, 0.701, 0.151],
            }
        ),
        "ends": measured(
            "time_at_end",
            [2, 7] * 2,
            cells=[1, 1, 5, 5],
            law=["arcsin", "none"] * 2,
            kappa_cell=100,
        ),
        "open_channel": measured(time, [9]),
        "speed": measured(time, [9, 9, 3], speed_spread=[0, 0.2, 1]),
    }
