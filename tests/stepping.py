"""The kernel beside the plain integrator, under the same noise."""

import math

import numpy as np
from probes import noise

from velalign import Run
from velalign.simulation import reference
from velalign.simulation.runner import sample_paths


def short_run(model, precision, steps=600, dt=None, replicas=None, **more):
    dt = dt or (1e-4 if (model.kappa or 0) > 100 or (model.width or 1) < 1e-3 else 1e-3)
    replicas = replicas or (37 if model.cells == 1 else 1 if model.is_train else 2)
    return Run(
        **{"model": model, "time": steps * dt * replicas, "dt": dt, "replicas": replicas},
        **{"burn_in": 0, "sample_interval": dt, "precision": precision, **more},
    )


def kernel_and_reference(run, restart, model=None):
    """States shaped (steps, cells, 4). With `restart`, each plain step starts from the kernel's."""
    model, paths = model or run.model, sample_paths(run)
    fast = np.stack([paths.x, paths.y, paths.theta, paths.speed], axis=-1)
    angle, speed = (
        noise(run, run.steps, name).tolist() for name in ("angle_stream", "speed_stream")
    )
    splits = [iter(row) for row in noise(run, 2 * run.steps, "split_stream")[::2].T.tolist()]
    shakes = noise(run, 2 * run.steps, "shake_stream").reshape(run.steps, 2, -1).swapaxes(1, 2)
    plain = fast.copy()
    for step in range(run.steps):
        cells = [reference.Cell(*state) for state in (fast if restart else plain)[step].tolist()]
        if model.width:  # float32 holds a wall's position to 7 digits
            cells = [cell._replace(x=snap(cell.x, model.width / 2)) for cell in cells]
        noises = [
            reference.Noise(angle[step][i], speed[step][i], splits[i].__next__, tuple(shake))
            for i, shake in enumerate(shakes[step].tolist())
        ]
        for start in range(0, len(cells), model.cells):
            channel = slice(start, start + model.cells)
            plain[step + 1, channel] = reference.step(
                model, cells[channel], run.dt, noises[channel]
            )
    return fast, plain


def snap(x, wall):
    return math.copysign(wall, x) if abs(abs(x) - wall) < 1e-7 * wall else x


def errors(fast, plain):
    difference = fast - plain
    difference[..., 2] = (difference[..., 2] + math.pi) % (2 * math.pi) - math.pi
    return np.abs(difference)
