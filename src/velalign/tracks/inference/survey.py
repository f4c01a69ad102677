"""What confined tracks show of their lanes: play, ends, other cells, and how cells turn."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.inference.free import Persistence
from velalign.tracks.inference.reversals import (
    Ends,
    TurningPoints,
    find_ends,
    find_reversals,
    forced_by_rests,
)
from velalign.tracks.lanes import Contacts, Lanes, find_contacts, find_lanes
from velalign.tracks.resampling import ratio

SMALLEST_PLAY = 0.02  # in v0 P
# A wobble is over sooner than a cell's stay at a wall. It leaves less than this share of the
# sideways variance after P/2.
SLOWER_THAN_WOBBLE = 0.08
# The sideways variance over the squared width. It is 1/12 for cells that are spread evenly and 1/4
# for cells that keep to the walls.
LEAST_VARIANCE = 1 / 12
TYPICAL_VARIANCE = 0.14
MOST_VARIANCE = 1 / 4
WIDEST = 4  # in sideways standard deviations
WIDER_THAN_STATED = 1.25
LONGER_THAN_STATED = 1.1
FASTEST = 0.9  # the quantile of the speed that counts as a cell's top speed
LEAST_TOP_SPEED = 1.2  # in mean speeds
FURTHEST_NEIGHBOUR = 15  # in v0 P


@dataclass(frozen=True)
class Stripe:
    """What the user states of the lanes. A `width` of None is strong confinement."""

    width: float | None = None
    end_margin: float | None = None
    length: float | None = None


@dataclass(frozen=True)
class Play:
    """The widths that would give the sideways motion, and whether a wobble could give it too."""

    least: float
    likely: float
    most: float
    could_be_wobble: bool


@dataclass(frozen=True, eq=False)
class Survey:
    """The `filmed` cells in lanes of one `stated` kind. Each finding is made when first asked for.

    With `seek_play` the tracks may overrule the stated width.
    """

    filmed: Cells
    stated: Stripe
    persistence: Persistence
    cell_length: float
    seek_play: bool = True

    @cached_property
    def lanes(self) -> Lanes:
        """Their shape."""
        return find_lanes(self.filmed, self.cell_length, self.stated.width or 0)

    @property
    def cells(self) -> Cells:
        """The cells, with curved lanes unrolled."""
        return self.lanes.cells

    @property
    def time(self) -> float:
        """P."""
        return self.persistence.estimate.value

    @cached_property
    def local(self) -> tuple[np.ndarray, float]:
        """As `local_speed.measure` gives."""
        return local_speed.measure(self.cells, self.time)

    @cached_property
    def speeds(self) -> np.ndarray:
        """Each track's mean speed."""
        return self.cells.mean_by_track(self.local[0])

    @property
    def run_length(self) -> float:
        """About v0 P."""
        return (float(np.median(self.speeds)) or float(self.speeds.mean()) or 1e-100) * self.time

    @cached_property
    def reversals(self) -> TurningPoints:
        """All of them, whatever their cause."""
        return find_reversals(self.cells, self.speeds, self.time)

    @cached_property
    def play(self) -> Play | None:
        """The play that the tracks show, if it is more than was stated.

        Noise adds the same to the sideways displacement at all lags, so play shows as growth with
        the lag. A wobble grows too, and is ruled out only if the free cells are steady.
        """
        cells = self.cells
        could_be_wobble = not self.persistence.rules_out_wobble
        if cells.is_one_dimensional:
            return None
        window = local_speed.window(cells, self.time)
        total = float(cells.across.var())
        longer = max(cells.frames_in(2 * self.time), 4)
        shorter = cells.frames_in(self.time / 2) if could_be_wobble else 1
        if _growth(cells, shorter, longer) <= could_be_wobble * SLOWER_THAN_WOBBLE * total:
            return None
        jitter = local_speed.jitter(cells, window)[cells.track].mean()
        variance = max(total - jitter, _growth(cells, window, longer))
        if self.lanes.is_curved:  # what is left of a bend would pass for play
            variance = min(variance, max(self.lanes.retraced - jitter, 0))
        least = math.sqrt(variance / MOST_VARIANCE)
        stated = self.stated.width or 0
        if least <= max(SMALLEST_PLAY * self.run_length, WIDER_THAN_STATED * stated):
            return None
        likely = math.sqrt(variance / TYPICAL_VARIANCE)
        most = math.sqrt(variance / LEAST_VARIANCE)
        return Play(least, likely, most, could_be_wobble)

    @property
    def too_wide(self) -> bool:
        """Whether the stated width is far more than the cells use."""
        if self.cells.is_one_dimensional or not self.stated.width:
            return False
        # A curve that is fitted to a track takes up some of its play.
        used = WIDEST * float(self.cells.across.std()) * (1 + self.lanes.is_curved)
        return self.stated.width > max(used, SMALLEST_PLAY * self.run_length)

    @property
    def widths(self) -> list[float | None]:
        """The width to fit, and the others that τ's interval must span."""
        stated = self.stated.width
        if self.seek_play and self.play and self.play.could_be_wobble:
            return [stated, self.play.most]
        if self.seek_play and self.play:
            return [self.play.likely, stated, self.play.most]
        if self.seek_play and self.too_wide:
            return [stated, None]
        return [stated]

    @cached_property
    def extent(self) -> float:
        """How far along the lane nine cells in ten get at most."""
        return float(np.quantile([np.ptp(it) for it in self.cells.by_track(self.cells.along)], 0.9))

    @cached_property
    def ends(self) -> Ends:
        """What the cells' returns say of the lanes' ends."""
        speed = self.run_length / self.time
        return find_ends(self.cells, self.reversals.turns, speed, self.time)

    @property
    def length(self) -> float | None:
        """The stated length, unless cells travel further."""
        length = self.stated.length
        return length if length and self.extent <= LONGER_THAN_STATED * length else None

    @property
    def end_margin(self) -> float | None:
        """How near an end the model leaves out what happens, or None to use whole tracks."""
        stated = self.stated.end_margin
        # Under strong confinement turns are counted, which loses few of them to a margin.
        is_cheap = self.ends.are_likely and self.widths[0] is None
        if self.ends.are_met or is_cheap or (stated is not None and self.ends.are_met is None):
            return self.run_length if stated is None else stated
        return None

    @cached_property
    def contacts(self) -> Contacts | None:
        """The gaps between the cells of a lane, if any of them touch."""
        furthest = FURTHEST_NEIGHBOUR * max(self.run_length, self.cell_length)
        found = find_contacts(self.filmed, self.cell_length, furthest, self.lanes)
        return found if found.touching.any() else None

    @property
    def avoids_contacts(self) -> bool:
        """False where there are none, or most cells overlap and so cannot be in one lane."""
        if self.contacts is None:
            return False
        is_near = self.contacts.gap < self.contacts.reach + 2 * self.run_length
        return not (self.contacts.overlap and is_near.mean() > 0.5)

    @cached_property
    def room(self) -> np.ndarray | None:
        """How far a cell can go before an end or another cell may turn it. None is no limit.

        Row 0 is for the time after each point, and row 1 for the time before.
        """
        if self.end_margin is None and not self.avoids_contacts:
            return None
        room = np.full((2, len(self.cells.track)), np.inf)
        if self.end_margin is not None:
            room = _inside_covered_ground(self.cells) - self.end_margin
        if self.contacts and self.avoids_contacts:
            # The other cell may come halfway.
            room = np.minimum(room, (self.contacts.gap - self.contacts.reach) / 2 - self.run_length)
        return room

    @property
    def top_speeds(self) -> np.ndarray:
        """For each track, a speed that it seldom keeps up for 2 P."""
        cells = self.cells
        frames = cells.frames_in(2 * self.time)
        rows, later = cells.later(frames)
        moved = np.abs(cells.along[later] - cells.along[rows]) / (frames * cells.frame_interval)
        relative = np.append(ratio(moved, self.speeds[cells.track[rows]]), 0)
        return self.speeds * max(np.quantile(relative, FASTEST), LEAST_TOP_SPEED)

    @property
    def clear_turns(self) -> np.ndarray:
        """The rows of the turns that no known end or contact forced."""
        turns = self.reversals.turns
        return turns if self.room is None else turns[(self.room[:, turns] > 0).any(axis=0)]

    @cached_property
    def forced_by_rests(self) -> float:
        """The greatest share of those that may have come about in rests without torque."""
        return forced_by_rests(self.cells, self.clear_turns, self.speeds, self.time)

    @property
    def faster_midway(self) -> float:
        """How much faster cells are in the middle of their range than to either side, or else 1."""
        cells = self.cells
        low = np.minimum.reduceat(cells.along, cells.first)[cells.track]
        high = np.maximum.reduceat(cells.along, cells.first)[cells.track]
        depth = ratio(np.minimum(cells.along - low, high - cells.along), high - low)

        def mean_speeds(where: np.ndarray) -> np.ndarray:
            return cells.mean_by_track(self.local[0][where], np.flatnonzero(where))

        # The outermost parts are left out, as any cell is slow where it turns.
        middle = mean_speeds(depth > 0.4)
        sides = mean_speeds((depth > 0.12) & (depth < 0.3))
        ratios = ratio(middle, sides)[(middle > 0) & (sides > 0)]
        faster = int(np.sum(ratios > 1))
        if faster and special.bdtrc(faster - 1, len(ratios), 0.5) < FALSE_ALARM:
            return float(np.median(ratios))
        return 1.0


def _inside_covered_ground(cells: Cells) -> np.ndarray:
    """How far each point lies inside the ground that its cell has covered.

    Row 0 uses the ground covered earlier, and row 1 that covered later. The ends are unknown, and
    a track's extremes will not do for them: in a long channel those are spontaneous reversals.
    A choice made from the past alone cannot favour any future, and the same holds in reverse.
    """
    rows = []
    for order in (slice(None), slice(None, None, -1)):
        along = cells.along[order]
        tracks = pd.Series(along).groupby(cells.track[order])
        inside = np.minimum(along - tracks.cummin().to_numpy(), tracks.cummax().to_numpy() - along)
        rows.append(inside[order])
    return np.array(rows)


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
