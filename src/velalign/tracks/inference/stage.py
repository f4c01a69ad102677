"""Motion that all the cells of a field share, as when the stage drifts or wanders."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from velalign.tracks.cells import Cells
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.resampling import ratio

SMALLEST_DRIFT = 0.05  # of the cells' own speed over the same time
SMALLEST_WANDER = 0.15  # the same
STEADY = 0.6  # the share of the squared motion that makes it a drift
FRAMES = 3
GROUPS = 100
FLIPS = 2000
ALONG = 0.05  # in radians
FEWEST_TO_CORRECT = 8  # cells at a time


@dataclass(frozen=True)
class SharedMotion:
    """Its `speed`, whether it `wanders` or is steady, and whether there are cells to undo it."""

    speed: float
    wanders: bool
    correctable: bool
    is_along_lanes: bool
    """Whether it is steady and along every track, as when cells enter lanes from one side."""


def shared_motion(cells: Cells) -> SharedMotion | None:
    """The velocity that cells share, if chance does not explain it and it is not small."""
    drift = _drift(cells)
    common, own = _common_speed(cells)
    wanders = drift**2 < STEADY * common**2
    if drift <= SMALLEST_DRIFT * own and common <= SMALLEST_WANDER * own:
        return None
    moment = _moments(cells)[cells.step_rows]
    correctable = np.median(np.bincount(moment)[moment]) >= FEWEST_TO_CORRECT
    speed = common if wanders else drift
    # Each track's net displacement, which lies along its lane unless the stage drags it sideways.
    moved = cells.points[cells.last] - cells.points[cells.first]
    field = cells.field[cells.first]
    total = (np.bincount(field, moved.real) + 1j * np.bincount(field, moved.imag))[field]
    aside = np.abs(np.sin(np.angle(moved * total.conj())))
    is_along = not wanders and np.quantile(aside, 0.75) < ALONG
    return SharedMotion(speed, wanders, bool(correctable), bool(is_along))


def without(cells: Cells, motion: SharedMotion) -> Cells:
    """Less the mean step of each field: in each frame if it wanders, or else over all frames."""
    moment = _moments(cells)
    group = moment if motion.wanders else cells.field
    size = group.max() + 1
    stepping = group[cells.step_rows]
    sums = np.column_stack([np.bincount(stepping, each, size) for each in cells.steps.T])
    means = ratio(sums, np.bincount(stepping, minlength=size)[:, None])
    if motion.wanders:
        shift = (np.cumsum(means, axis=0) - means)[moment]
    else:
        shift = means[cells.field] * cells.frame[:, None]
    return replace(cells, position=cells.position - shift)


def _moments(cells: Cells) -> np.ndarray:
    """A number for each field and frame, in their order."""
    return pd.factorize(cells.field * (cells.frame.max() + 1) + cells.frame, sort=True)[0]


def _drift(cells: Cells) -> float:
    """A score test that each track's net displacement is as likely as its opposite."""
    moved = cells.position[cells.last] - cells.position[cells.first]
    duration = cells.age[cells.last] * cells.frame_interval
    field = cells.field[cells.first]
    groups = [field >= field.min(), *(field == each for each in np.unique(field))]
    drift = 0.0
    for group in groups:
        total = moved[group].sum(axis=0)
        score = total @ np.linalg.pinv(moved[group].T @ moved[group]) @ total
        if special.chdtrc(2, score) < FALSE_ALARM / len(groups):
            drift = max(drift, float(np.hypot(*total) / duration[group].sum()))
    return drift


def _common_speed(cells: Cells) -> tuple[float, float]:
    """The speed that different cells share at one time, or 0, and the cells' own.

    Without shared motion, turning any cell's path about would make the sum no smaller.
    """
    frames = cells.frames_in(FRAMES * cells.frame_interval)
    rows, later = cells.later(frames)
    if not len(rows):
        return 0.0, 0.0
    velocities = (cells.position[later] - cells.position[rows]) / (frames * cells.frame_interval)
    where = cells.track[rows] % GROUPS, _moments(cells)[rows]

    def between_groups(values: np.ndarray) -> np.ndarray:
        table = sparse.csr_array((values, where))
        products = (table @ table.T).toarray()
        return products - np.diag(products.diagonal())

    products = between_groups(velocities[:, 0]) + between_groups(velocities[:, 1])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, len(products)))
    own = float(np.sqrt(np.mean(velocities**2) * 2))
    by_chance = np.mean(((signs @ products) * signs).sum(axis=1) >= products.sum() * (1 - 1e-9))
    if by_chance >= FALSE_ALARM or products.sum() <= 0:
        return 0.0, own
    return float(np.sqrt(products.sum() / between_groups(np.ones(len(rows))).sum())), own
