"""Saying where a run with typed terms stopped being finite."""

import math

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Run
from velalign.model.formula import evaluate, parse
from velalign.model.terms import force_of
from velalign.simulation.workspace import Workspace


def check_finite(run: Run, work: Workspace) -> None:
    """Raise `InputError` if the kernel gave up. It leaves the cell as it was before that step."""
    step, place = work.failure.tolist()
    if not step:
        return
    model = run.model
    x, y = (float(work.x[place] + work.moved_x[place]), float(work.y[place] + work.moved_y[place]))
    theta = float(work.sign[place] * math.pi / 2 + work.offset[place])
    values = model.numbers_by_kind()[int(work.kind[place])] | {"x": x, "y": y, "theta": theta}
    own = {"potential": force_of(parse(model.potential or "0")), "torque": [model.terms.torque]}
    culprits = [
        name
        for name, parts in own.items()
        if not all(np.abs(evaluate(part, values)) * run.dt < 1e7 for part in parts)
    ]
    suspects = culprits or [name for name in model.formulas if name not in own] or model.formulas
    time = (step - 1 - run.burn_in_steps) * run.dt
    when = f"at time {time:.6g}" if time >= 0 else "in the burn-in"
    raise InputError(
        f"the run went non-finite {when}, for cell {work.identity[place] % model.cells} at "
        f"x = {x:.4g}, y = {y:.4g}, theta = {theta:.3g}; check that the {' or '.join(suspects)} is "
        "defined there and does not drive cells away, or use a smaller dt"
    )
