"""Where each cell's randomness and starting state come from."""

import dataclasses
import hashlib
import json
import math

import numpy as np

from velalign.model import Run

STREAMS = ("angle_stream", "speed_stream", "split_stream")


def stream_key(run: Run) -> str:
    """The physics, Δt and seed. Runs with the same key share their noise.

    Settings at their defaults are left out, so that a setting added later changes no stream.
    So is the density, which only stands in for other settings.
    """
    physics = {
        field.name: getattr(run.model, field.name)
        for field in dataclasses.fields(run.model)
        if getattr(run.model, field.name) != field.default and field.name != "density"
    }
    return json.dumps({**physics, "dt": run.dt, "seed": run.seed}, sort_keys=True)


def starting_state(run: Run, replicas: range) -> dict[str, np.ndarray]:
    """Generator states and initial conditions, with the last axis over replicas, then cells."""
    model, key = run.model, stream_key(run)
    per_cell = 4 * len(STREAMS) + 3
    # An extendable-output hash gives unrelated words for every key, replica and cell.
    seed = b"".join(
        hashlib.shake_256(f"{key}/{replica}".encode()).digest(4 * per_cell * model.cells)
        for replica in replicas
    )
    words = np.frombuffer(seed, "<u4").reshape(-1, per_cell).T
    turn, across, along = (words[-3:] + 0.5) / 2**32
    sites = model.pattern.sites()
    x, y = np.tile(np.array(sites.points).T, len(replicas))
    return {
        **{name: words[4 * index : 4 * index + 4] for index, name in enumerate(STREAMS)},
        "sign": np.where(turn < 0.5, 1.0, -1.0),
        "offset": (2 * turn % 1 - 0.5) * math.pi,
        "speed": np.ones_like(turn),
        "x": x + (across - 0.5) * sites.play[0],
        "y": y + (along - 0.5) * sites.play[1],
    }
