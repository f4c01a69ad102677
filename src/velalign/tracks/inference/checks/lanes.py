"""Checks of the confinement: its sideways play, and its ends."""

from collections.abc import Iterator
from dataclasses import dataclass

from velalign.tracks.inference.checks.finding import Finding, rejection
from velalign.tracks.inference.confined import Stripe
from velalign.tracks.inference.outcome import ModelOutcome
from velalign.tracks.inference.play import Play
from velalign.tracks.inference.survey import Survey

UNEVEN_PATTERN = 1.5
WIDTH_MEANS = "the channel's width minus the cell's"


@dataclass(frozen=True)
class LaneChecks:
    """The checks on the lanes of the cells of one `name`, with lengths in `unit`."""

    outcome: ModelOutcome
    name: str
    unit: str

    def all(self) -> list[Finding]:
        """Whatever any of them finds."""
        return [*map(Finding, self._play()), *self._ends()]

    @property
    def _stated(self) -> Stripe:
        return self.outcome.settings.stripes[self.name]

    @property
    def _survey(self) -> Survey:
        return self.outcome.main.lanes[self.name].survey

    @property
    def _is_one_of_several(self) -> bool:
        return len(self.outcome.main.lanes) > 1

    def _play(self) -> Iterator[str]:
        cells, width = self.outcome.main.cells[self.name], self._stated.width
        if cells.is_one_dimensional and width is None and not self._is_one_of_several:
            yield (
                "Confinement not checked: tracks with one coordinate show neither sideways play "
                "nor contact. If the channel is wider than the cell, give --width."
            )
        if play := self._survey.play:
            doubt = ", unless that is a wobble" if play.could_be_wobble else ""
            yield (
                f"Weak confinement: {self.name} cells move at least {play.least:.2g} {self.unit} "
                f"across their channel{doubt}. Play shortens runs. {self._allowance(play)}"
            )
        if self._survey.too_wide:
            allowance = "The interval spans all widths up to that."
            if self._is_one_of_several:
                allowance = "The test takes it as stated."
            yield (
                f"Width too large: {self.name} cells keep within about "
                f"{2 * cells.across.std():.2g} {self.unit} of their axis, but --width is {width:g} "
                f"{self.unit}. {allowance} It is {WIDTH_MEANS}."
            )

    def _allowance(self, play: Play) -> str:
        if self._is_one_of_several:
            return f"The test takes the widths as stated, so check them: each is {WIDTH_MEANS}."
        stated, verb = "no play", "Give"
        if self._stated.width:
            stated, verb = f"the --width of {self._stated.width:g} {self.unit}", "Check"
        taken = stated if play.could_be_wobble else f"a width of {play.likely:.2g} {self.unit}"
        return (
            f"τ is for {taken}, and its interval spans all from {stated} to {play.most:.2g} "
            f"{self.unit}. {verb} --width, {WIDTH_MEANS}."
        )

    def _ends(self) -> Iterator[Finding]:
        survey, stated, name, unit = self._survey, self._stated, self.name, self.unit
        if stated.length and not survey.stripe.length:
            yield Finding(
                f"Length too small: {name} cells travel {survey.extent:.3g} {unit} along their "
                f"channel, but --length is {stated.length:g} {unit}. It is not used."
            )
        if survey.faster_midway > UNEVEN_PATTERN:
            yield rejection(
                "confined",
                f"Poor fit: {name} cells are {survey.faster_midway:.2g} times as fast in the "
                "middle of their range as to either side, as when they hop between islands. A "
                "channel is the same all along.",
            )
        elif survey.too_short:
            yield rejection(
                "confined",
                f"Channel ends: {name} cells go back and forth within about {survey.extent:.3g} "
                f"{unit}, and too little of their tracks is clear of the ends.",
                "Use longer stripes.",
            )
        elif survey.has_ends is False and survey.stripe.end_margin is not None:
            yield Finding(
                f"No ends seen: {name} cells that come back to where they turned go on past it. τ "
                "comes from the whole tracks, and its interval spans the answer that allows for "
                "ends."
            )
        elif survey.has_ends and stated.end_margin is None and stated.length is None:
            yield Finding(
                f"Channel ends: {name} cells turn again where they turned before. The model leaves "
                f"out what happens within {survey.stripe.end_margin:.2g} {unit} of an end. Give "
                "--end-margin if cells are longer than that, and --length to use more of the "
                "tracks."
            )
