"""How far confined cells move across their channel, beyond the jitter of their centroids."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.inference.free import FreeFit

SMALLEST_PLAY = 0.02  # in v0 P
# A wobble is over sooner than a cell's stay at a wall. It leaves less than this share of the
# sideways variance after P/2.
SLOWER_THAN_WOBBLE = 0.08
# The sideways variance over the squared width. It is 1/12 for cells that are spread evenly and 1/4
# for cells that keep to the walls.
LEAST_VARIANCE, TYPICAL_VARIANCE, MOST_VARIANCE = 1 / 12, 0.14, 1 / 4


@dataclass(frozen=True)
class Play:
    """The widths that would give the sideways motion, and whether a wobble could give it too."""

    least: float
    likely: float
    most: float
    could_be_wobble: bool


def find_play(cells: Cells, speed: float, persistence: float, free: FreeFit | None) -> Play | None:
    """The play of confined cells with this v0 and P, or None if none shows.

    Noise adds the same to the sideways displacement at all lags, so play shows as growth with the
    lag. A wobble grows too, and is ruled out only if the `free` cells are steady.
    """
    could_be_wobble = not (free and free.persistence.steady)
    window, total = local_speed.window(cells, persistence), float(cells.across.var())
    longer = max(cells.frames_in(2 * persistence), 4)
    if could_be_wobble:
        slow = _growth(cells, max(cells.frames_in(persistence / 2), 1), longer)
        if slow < SLOWER_THAN_WOBBLE * total:
            return None
    elif not _growth(cells, 1, longer):
        return None
    jitter = local_speed.jitter(cells, window)[cells.track].mean()
    variance = max(total - jitter, _growth(cells, window, longer))
    least = math.sqrt(variance / MOST_VARIANCE)
    if least <= SMALLEST_PLAY * speed * persistence:
        return None
    likely, most = math.sqrt(variance / TYPICAL_VARIANCE), math.sqrt(variance / LEAST_VARIANCE)
    return Play(least, likely, most, could_be_wobble)


def _growth(cells: Cells, short: int, long: int) -> float:
    """The sideways variance that is lost between two lags, or 0 if chance explains it."""
    rows = np.flatnonzero(np.arange(len(cells.track)) + long <= cells.last[cells.track])
    if not len(rows) or long <= short:
        return 0.0
    near, far = ((cells.across[rows + each] - cells.across[rows]) ** 2 for each in (short, long))
    growth = (far - near) / 2
    # Neighbouring values are correlated, so the error comes from sums over long stretches.
    stretches = np.add.reduceat(growth - growth.mean(), np.arange(0, len(rows), 3 * long))
    error = np.sqrt((stretches**2).sum()) / len(rows)
    if len(stretches) > 5 and growth.mean() > -special.ndtri(FALSE_ALARM) * error:
        return float(growth.mean())
    return 0.0
