"""Where each cell's randomness and starting state come from."""

import hashlib
import json
import math
from typing import Any

import numpy as np

from velalign.model import Run
from velalign.model.network import nearest_image
from velalign.model.starts import ALIGNED

STREAMS = ("angle_stream", "speed_stream", "split_stream")
NOISELESS_PLAY = 0.01


def stream_key(run: Run) -> str:
    """The physics, Δt, seed and start. Runs with the same key share their noise.

    Settings at their defaults are left out, so that a setting added later changes no stream.
    So is the density, which only stands in for other settings.
    """
    key = run.model.changed_settings() | {"dt": run.dt, "seed": run.seed}
    key.pop("density", None)
    if run.start:  # or a run that takes up another would repeat its noise
        key["start"] = run.start
    return json.dumps(key, sort_keys=True)


def _words(key: str, replicas: range, count: int) -> np.ndarray:
    """Shaped (replicas, count). An extendable-output hash gives unrelated words for every key."""
    start = hashlib.shake_256(f"{key}/".encode())
    rows = []
    for replica in replicas:
        own = start.copy()
        own.update(str(replica).encode())
        rows.append(own.digest(4 * count))
    return np.frombuffer(b"".join(rows), "<u4").reshape(len(replicas), count)


def _places(run: Run, replicas: range, across: np.ndarray, along: np.ndarray) -> tuple[Any, Any]:
    """From two numbers between 0 and 1 for each cell."""
    model = run.model
    sites = run.model.sites()
    points = np.array(sites.points)
    play = np.array(sites.play)
    are_unequal = bool(model.kinds or model.radius_spread)
    if not model.network and (len(points) > model.cells or are_unequal):
        order = np.argsort(_words(f"{stream_key(run)}/sites", replicas, len(points)), kind="stable")
        x, y = points[order[:, : model.cells].ravel()].T
    else:
        x, y = np.tile(points.T, len(replicas))
    if model.pair_force and model.cells > 1:  # it may be steep anywhere within its reach
        play = np.minimum(play, max(sites.spacing - model.cutoff, 0.0) / 2)
    if model.mesh and not (model.angular_noise or model.translational_noise or run.start):
        # From its very place, a cell would run straight to an unstable stall, and stay there.
        room = min(model.top_speed / model.mesh.stiffnesses.max(), np.abs(model.mesh.vectors).min())
        play = np.tile(model.is_free, (2, len(replicas))) * NOISELESS_PLAY * room
    return x + (across - 0.5) * play[0], y + (along - 0.5) * play[1]


def _sign_and_offset(theta: np.ndarray) -> dict[str, np.ndarray]:
    sign = np.where(np.sin(theta) < 0, -1.0, 1.0)
    offset = (theta - sign * math.pi / 2 + math.pi) % math.tau - math.pi
    return {"sign": sign, "offset": offset.clip(-math.pi / 2, math.pi / 2)}


def _from_table(run: Run, replicas: range) -> dict[str, np.ndarray]:
    """Replicas take those of the table in turn."""
    model = run.model
    given = {
        name: np.reshape(values, (-1, model.cells)).take(replicas, axis=0, mode="wrap").ravel()
        for name, values in run.start.items()
    }
    wall = (model.width or math.inf) / 2
    state = {"x": given["x"].clip(-wall, wall), "y": given["y"], **_sign_and_offset(given["theta"])}
    if mesh := model.mesh:  # a table may give a cell in another period than its partners
        displacements = (state["x"] + 1j * state["y"]).reshape(-1, model.cells) - mesh.places
        relative = displacements - displacements[:, :1]
        shifts = (nearest_image(relative, model.pattern.periods) - relative).ravel()
        state |= {"x": state["x"] + shifts.real, "y": state["y"] + shifts.imag}
    if model.speed_spread and "speed" in given:
        state["speed"] = np.abs(given["speed"])
    return state


def starting_state(run: Run, replicas: range) -> dict[str, np.ndarray]:
    """Generator states and initial conditions, with the last axis over replicas, then cells."""
    model = run.model
    key = stream_key(run)
    per_cell = 4 * len(STREAMS) + 3
    words = _words(key, replicas, per_cell * model.cells).reshape(-1, per_cell).T
    turn, across, along = (words[-3:] + 0.5) / 2**32
    state = {name: words[4 * index : 4 * index + 4] for index, name in enumerate(STREAMS)}
    if model.translational_noise:
        state["shake_stream"] = _words(f"{key}/shake", replicas, 4 * model.cells).reshape(-1, 4).T

    kinds = np.tile(model.cell_kind_indices(), len(replicas))
    speeds = np.array([numbers["speed"] for numbers in model.numbers_by_kind()])
    state |= {"kind": kinds, "speed": speeds[kinds]}
    state["radius"] = np.tile(model.cell_radii(), len(replicas))
    state["pinned"] = np.tile(~model.is_free, len(replicas))
    if run.start not in (None, ALIGNED):
        return state | _from_table(run, replicas)
    x, y = _places(run, replicas, across, along)
    if run.start == ALIGNED:
        return state | {"x": x, "y": y, **_sign_and_offset(model.pattern.aligned(x, y))}
    sign = np.where(turn < 0.5, 1.0, -1.0)
    offset = (2 * turn % 1 - 0.5) * math.pi
    return state | {"x": x, "y": y, "sign": sign, "offset": offset}
