"""A plan of `velalign design --versus`, against experiments that it has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.pipeline.job import Job
from velalign.tracks.planning.design import design
from velalign.tracks.planning.power import PLANNED
from velalign.tracks.planning.request import Request
from velalign.tracks.planning.trials import BATCHES, analyse_days, significant_share


def main(job: Job) -> None:
    """Write the promised power beside that of fresh experiments, for τ and for T."""
    options = dict(job.params.options)
    least_days = options.pop("days")
    request = Request(**options)
    plan = design(request)
    goal = request.goal()
    if not goal or not plan["feasible"]:
        raise InputError(f"design_check has no plan to check: {plan['problem']}")
    print(plan, flush=True)  # for the log, since the rest takes minutes
    rng = np.random.default_rng(request.seed + 1)
    count = max(least_days, 2 * BATCHES * plan["replicates"])
    control, treated = (
        analyse_days(dish, goal.variation, count, rng)
        for dish in goal.conditions(replace(request.dish(), cells=plan["cells"]))
    )
    promise = {key: plan[key] for key in ("cells", "hours", "frame_interval", "replicates")}
    promise["promised_power"] = plan["power"]
    rows = []
    for quantity in PLANNED:
        power, error = significant_share(treated, control, quantity, plan["replicates"])
        rows.append({"quantity": quantity, **promise, "power": power, "standard_error": error})
    job.write(powers=pd.DataFrame(rows))
