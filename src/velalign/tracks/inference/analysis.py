"""One pass over the tracks: P from the free cells, then τ from the confined ones.

Cells are kept by name. "free" is one, and each width of lane has another.
"""

from dataclasses import dataclass, replace

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.inference.alignment import Alignment, at_one_width
from velalign.tracks.inference.confined import ConfinedFit, Stripe, fit_confined
from velalign.tracks.inference.free import FreeFit, Persistence, fit_free
from velalign.tracks.inference.survey import Survey, survey_stripes
from velalign.tracks.inference.widths import WidthTest, at_several_widths
from velalign.tracks.quantities import MODELLED
from velalign.tracks.resampling import Bootstrap

SAME_SHARE = 0.8

Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class FitSettings:
    """P if it is given, the `stripes` by their cells' name, the law and the bootstrap's seed."""

    persistence: float | None
    stripes: dict[str, Stripe]
    law: str
    seed: int | None
    seek_play: bool = True
    survey: bool = True
    """Whether to search the tracks for what the `stripes` do not state."""


@dataclass(frozen=True, eq=False)
class LaneFit:
    """The fit at one width, with the `survey` that it rests on.

    `with_margin` is the fit that allows for stated ends, where the tracks show that there are none.
    """

    fit: ConfinedFit
    survey: Survey
    with_margin: ConfinedFit | None = None


@dataclass(frozen=True, eq=False)
class PersistenceReading:
    """One of the free cells' time scales taken as P, and all that follows from it."""

    estimates: Estimates
    width_test: WidthTest | None


@dataclass(frozen=True, eq=False)
class ModelFit:
    """The fits to all `cells`. The first of the `readings` takes the slow time scale as P."""

    cells: dict[str, Cells]
    free: FreeFit | None
    lanes: dict[str, LaneFit]
    readings: list[PersistenceReading]

    @property
    def fits(self) -> dict[str, FreeFit | ConfinedFit]:
        """By the name of their cells, with the lanes first."""
        fits: dict[str, FreeFit | ConfinedFit] = {key: it.fit for key, it in self.lanes.items()}
        if self.free:
            fits["free"] = self.free
        return fits

    @property
    def estimates(self) -> Estimates:
        """The first reading's values, with intervals that span all readings."""
        return spanning_all([reading.estimates for reading in self.readings])

    @property
    def persistence(self) -> Estimate:
        """P, as in `estimates`."""
        return self.estimates["persistence_time"]


def spanning_all(estimates: list[Estimates]) -> Estimates:
    """The values of the first, with intervals that reach over the intervals of all."""
    first, *others = estimates
    return {
        key: found.spanning(end for other in others for end in other[key].ci)
        for key, found in first.items()
    }


def analyse(cells: dict[str, Cells], settings: FitSettings) -> ModelFit:
    """Fit the model. Raises `InputError` if the free or confined cells leave nothing to fit."""
    draws = {}
    for index, name in enumerate(settings.stripes):
        draws[name] = Bootstrap.of(cells[name], stream=2 * index, seed=settings.seed)
    free = None
    if settings.persistence is None:
        free = fit_free(cells["free"], Bootstrap.of(cells["free"], stream=1, seed=settings.seed))
        persistence = free.persistence
    else:
        n_draws = len(next(iter(draws.values())).copies)
        persistence = Persistence.given(settings.persistence, n_draws)

    lanes = {}
    for name, stripe in settings.stripes.items():
        survey = _survey(cells[name], stripe, settings, persistence, free)
        lanes[name] = _fit_lane(cells[name], draws[name], persistence, survey, stripe, settings.law)
    narrowest_first = list(lanes.values())
    speed = free.speed if free else narrowest_first[0].fit.speed
    readings = [_reading(speed, persistence, narrowest_first)]
    if free and free.fast_turning and not _lanes_share_fast_decay(free, narrowest_first):
        fast = free.fast_turning
        readings.append(
            _reading(speed.scaled(fast.speed_factor), fast.persistence, narrowest_first)
        )
    return ModelFit(cells, free, lanes, readings)


def _survey(
    cells: Cells, stated: Stripe, settings: FitSettings, time: Persistence, free: FreeFit | None
) -> Survey:
    if not settings.survey:
        return Survey(stated)
    survey = survey_stripes(cells, stated, time.estimate.value, free, seek_play=settings.seek_play)
    if len(settings.stripes) == 1:
        return survey
    # The test is of the stated widths. Play read from the tracks would let the cells set their own.
    return replace(survey, stripe=replace(survey.stripe, width=stated.width, other_widths=()))


def _fit_lane(
    cells: Cells, draws: Bootstrap, time: Persistence, survey: Survey, stated: Stripe, law: str
) -> LaneFit:
    endless = replace(survey.stripe, end_margin=None, length=None)
    try:
        found = fit_confined(cells, draws, time, survey.stripe, law)
    except InputError as error:
        ends_are_real = survey.has_ends or stated.length
        if error.option != "end_margin" or not ends_are_real:
            raise
        found = fit_confined(cells, draws, time, endless, law)
        return LaneFit(found, replace(survey, too_short=True))
    if survey.has_ends is False and survey.stripe != endless:
        # The margin leaves few reversals, and cells that pass their turns show it is needless.
        return LaneFit(fit_confined(cells, draws, time, endless, law), survey, with_margin=found)
    return LaneFit(found, survey)


def _lanes_share_fast_decay(free: FreeFit, lanes: list[LaneFit]) -> bool:
    """A fast decay that confinement leaves as it is, is no loss of polarity."""
    if not lanes:
        return False
    return free.adequacy.slow_share > SAME_SHARE * min(lanes[0].fit.adequacy.slow_share, 1)


def _reading(speed: Estimate, time: Persistence, lanes: list[LaneFit]) -> PersistenceReading:
    found = dict.fromkeys(MODELLED, Estimate()) | {
        "speed": speed,
        "persistence_time": time.estimate,
    }
    if not lanes:
        return PersistenceReading(found, None)
    fits = [lane.fit for lane in lanes]
    found["confined_speed"] = fits[0].speed.spanning(fit.speed.value for fit in fits)
    alignment, test = _alignment(fits, time)
    if any(lane.with_margin for lane in lanes):
        allowing_for_ends, _ = _alignment([lane.with_margin or lane.fit for lane in lanes], time)
        alignment = spanning_all([alignment, allowing_for_ends])
    return PersistenceReading(found | alignment, test)


def _alignment(fits: list[ConfinedFit], time: Persistence) -> tuple[Alignment, WidthTest | None]:
    if len(fits) == 1:
        return at_one_width(fits[0], time), None
    return at_several_widths(fits, time)
