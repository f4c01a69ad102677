"""The promises of `velalign design --cells 100 --days 4`, against experiments it has not seen.

`python -m benchmarks.budget` prints them, in about six minutes.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from velalign import infer
from velalign.tracks import synthetic
from velalign.tracks.planning.design import design
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.power import PLANNED
from velalign.tracks.planning.request import USUAL_EFFECT, Request
from velalign.tracks.planning.trials import analyse_days, significant_share

REQUEST = Request(cells=100, days=4)
FRESH_DAYS, WIDTH_EXPERIMENTS = 96, 15


def check_powers(dish: Dish, plan: dict[str, Any]) -> None:
    """Print each promised power beside that of fresh days, with its standard error."""
    rng = np.random.default_rng(REQUEST.seed + 1)
    detectable = plan["detectable_ratio"]["alignment_time"]
    days = {
        ratio: analyse_days(
            replace(dish, alignment_time=ratio * dish.alignment_time),
            plan["day_variation"],
            FRESH_DAYS,
            rng,
        )
        for ratio in (1, USUAL_EFFECT, detectable)
    }
    promises = [(detectable, plan["replicates"], plan["wanted_power"])]
    promises += [(USUAL_EFFECT, row["days"], row["power"]) for row in plan["power_table"][:3]]
    for ratio, count, promised in promises:
        for quantity in PLANNED:
            power, error = significant_share(days[ratio], days[1], quantity, count)
            found = f"promised {promised:.0%}, found {power:.0%} ± {error:.0%}"
            print(f"{ratio:g}× in {quantity}, {count} days: {found}", flush=True)


def check_widths(dish: Dish, widths: list[float]) -> None:
    """Print the verdicts of the test by widths, for cells with alignment and without."""
    film = {"n_tracks": dish.cells, "duration": dish.hours, "frame_interval": dish.frame_interval}
    for mechanism in synthetic.MECHANISMS:
        verdicts: Counter[str] = Counter()
        for seed in range(WIDTH_EXPERIMENTS):
            lanes, free = synthetic.lanes(dish.tau, widths, seed=seed, mechanism=mechanism, **film)
            found = infer(confined=lanes, free=free, width=widths, quick=True).summary()
            verdicts[found["width_test"]["verdict"]] += 1
        print(f"widths {widths}, {mechanism}: {dict(verdicts)}", flush=True)


def main() -> None:
    """Make the plan, and check it."""
    plan = design(REQUEST)
    dish = replace(REQUEST.completed().dish(), cells=plan["cells"])
    check_powers(dish, plan)
    check_widths(dish, plan["test_widths"])


if __name__ == "__main__":
    main()
