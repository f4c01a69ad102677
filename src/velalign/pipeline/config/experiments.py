"""The keys of each condition under `experiments:`, and of the checks on comparing and planning."""

import difflib
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from velalign.base.errors import InputError, finite, non_negative, one_of
from velalign.model.declaration import Setting, declared, help_texts
from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section
from velalign.tracks.comparison import PANELS
from velalign.tracks.reading.options import ReadingOptions
from velalign.tracks.reading.paths import expand

GROUPS = ("confined", "free")


def _patterns(given: Any) -> list[str]:
    items = [item for item in (given if isinstance(given, list) else [given]) if item]
    if not all(isinstance(item, str) for item in items):
        raise InputError(
            "must be a file or a list of files; put a name with { } or [ ] in 'quotes'"
        )
    return items


def _text(given: Any) -> str | None:
    if isinstance(given, list | dict):
        raise InputError("must be one name; put one with { } or [ ] in 'quotes'")
    return None if given is None else str(given)


def _zero_or_more(given: Any) -> float | None:
    if given in (None, "auto"):
        return None
    return non_negative(v.number(given), "")


def _widths(given: Any) -> float | list[float] | None:
    """A list keeps its order and its repeats, since each width goes with a file."""
    if isinstance(given, str) and len(given.split()) > 1:
        raise InputError("must be one number, or a list as in [1, 5, 15]")
    if not isinstance(given, list):
        return _zero_or_more(given)
    return [non_negative(v.number(each), "") for each in given] or None


Files = Annotated[list[str], BeforeValidator(_patterns)]
Text = Annotated[str | None, BeforeValidator(_text)]
Angle = Annotated[float | None, v.or_auto(lambda given: finite(v.number(given), ""))]
LaneWidths = Annotated[float | list[float] | None, BeforeValidator(_widths)]


def _reading_key(option: Setting) -> tuple[Any, Any]:
    """The type and the field of the key for one of the `ReadingOptions`."""

    def read(given: Any) -> Any:
        value = _zero_or_more(given) if option.type is float else _text(given)
        try:
            return None if value is None else option.check(value, option.name)
        except InputError as error:
            raise InputError(error.reason) from None

    kind = bool if option.type is bool else Annotated[Any, BeforeValidator(read)]
    return kind, Field(option.default, description=help_texts(ReadingOptions)[option.name])


_READING_KEYS: Any = {name: _reading_key(it) for name, it in declared(ReadingOptions).items()}
ReadingKeys: Any = create_model("ReadingKeys", __base__=Section, **_READING_KEYS)


class InferOptions(ReadingKeys):
    """The options of one `velalign infer`. Lengths and times are in the confined tracks' units."""

    confined: Files = []
    """Tracks in channels or on stripes: files, wildcards or `book.xlsx::sheet`."""
    free: Files = []
    """Tracks on an open surface."""
    persistence: v.OptionalPositive = None
    """The persistence time P, taken as exact, in place of `free`."""
    width: LaneWidths = None
    """The lane's width minus the cell's. A list, one for each of `confined`, tests the model."""
    end_margin: v.OptionalPositive = None
    """What happens within this distance of a lane's ends is left out."""
    length: v.OptionalPositive = None
    """The lane's length minus the cell's, to allow for the turns at its ends."""
    cell_length: v.OptionalPositive = None
    """The distance at which two cells touch, by default 15 µm."""
    axis: Angle = None
    """The direction of a gradient or pattern, in degrees from +x towards +y."""
    law: v.Law = "arcsin"
    """The alignment law that τ refers to."""
    straightness_window: v.OptionalPositive = None
    """The time over which straightness is measured, by default 20 frames."""
    reversal_distance: v.OptionalPositive = None
    """How far a cell must go back for a counted reversal, by default 15 µm."""

    def checksums(self, key: str) -> dict[str, str]:
        """Of every file that the names and wildcards stand for today."""
        start = f"paths start at {Path.cwd()}"
        try:
            files = expand([*self.confined, *self.free])
        except InputError as error:
            raise InputError(f"{key}: {error.reason.partition('; check')[0]}; {start}") from None
        for file in files:
            if file.is_dir():
                raise InputError(f"{key}: {file} is a folder; name its files, as in {file}/*.csv")
            if not file.is_file():
                raise InputError(f"{key}: there is no file {file}; {start}")
        return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


class Experiment(InferOptions):
    """One condition. Its options apply to each of its replicates that does not set its own."""

    label: Text = None
    """What the figures call this condition, in place of its name."""
    against: Text = None
    """The condition that this one is compared with."""
    replicates: dict[str, InferOptions] = {}
    """Each day's files and options, by a name. Replicates of the same name are paired."""

    def analyses(self) -> dict[str, InferOptions]:
        """By replicate, whose own keys override the condition's. Without any, the name is ""."""
        shared = {key: getattr(self, key) for key in InferOptions.model_fields}
        return {
            name: InferOptions.model_construct(**shared | own.model_dump(exclude_unset=True))
            for name, own in (self.replicates or {"": InferOptions()}).items()
        }

    @model_validator(mode="after")
    def _each_analysis_is_complete(self) -> Self:
        for group in GROUPS:
            if self.replicates and getattr(self, group):
                raise InputError("each replicate needs tracks of its own; move this there", group)
        if "" in self.replicates:
            raise InputError("each replicate needs a name, such as day1", "replicates")
        for name, each in self.analyses().items():
            which = f"replicate {name} " if name else ""
            if not each.free and not each.confined:
                raise InputError(f"{which}needs `free` tracks, `confined` ones or both")
            n_widths = len(each.width) if isinstance(each.width, list) else 1
            if n_widths > 1 and len(each.confined) not in (1, n_widths):
                raise InputError(
                    f"{which}has {n_widths} values of `width` for {len(each.confined)} entries of "
                    "`confined`; give one for all, or one for each in the same order"
                )
            if each.free and each.persistence:
                raise InputError(f"{which}takes `free` tracks or a `persistence`, not both")
        if len(self.laws) > 1:
            raise InputError("τ means something else under each `law`; use one", "replicates")
        return self

    @property
    def laws(self) -> set[str]:
        """Those that its replicates name."""
        return {each.law for each in self.analyses().values()}


def analysis_key(condition: str, replicate: str) -> str:
    """Where the config has the options of this `condition` and `replicate`, which may be ""."""
    return f"experiments.{condition}" + (f".replicates.{replicate}" if replicate else "")


def references(experiments: Mapping[str, Experiment]) -> dict[str, str]:
    """The condition that each is compared with, for those that are."""
    # YAML reads `against: null` as no value, but a null mutant may be called just that.
    null = next((name for name in experiments if name.casefold() == "null"), None)
    found = {
        name: each.against or (null if name != null else None)
        for name, each in experiments.items()
        if "against" in each.model_fields_set
    }
    return {name: against for name, against in found.items() if against}


def check_comparisons(experiments: Mapping[str, Experiment]) -> None:
    """Refuse an `against` that names no other condition, or one with another law."""
    for name, against in references(experiments).items():
        others = [other for other in experiments if other != name]
        key = f"experiments.{name}.against"
        if against not in others:
            close = difflib.get_close_matches(against, others, n=1)
            reason = f"must name another condition, not {against}"
            if close:
                reason += f"; did you mean {close[0]}?"
            elif others:
                reason += f"; there are: {', '.join(others)}"
            raise InputError(reason, key)
        if experiments[name].laws != experiments[against].laws:
            raise InputError("has another `law`, under which τ means something else; use one", key)


def _panels(given: Any) -> list[str]:
    names = given if isinstance(given, list) else [given] if given else []
    return [one_of(name, "", list(PANELS)) for name in dict.fromkeys(map(str, names))]


class Comparison(Section):
    """The figure that compares the `experiments`."""

    show: Annotated[list[str], BeforeValidator(_panels)] = []
    """The measures to draw, as in [speed, run_length, tau]. By default there are up to four."""
    confined_label: Text = "confined"
    """What the figures call the surface of the `confined` tracks, such as ridges."""
    free_label: Text = "free"
    """What they call that of the `free` tracks."""


class ComparisonCheck(Section):
    """False positives and power of the comparisons, on lifelike experiments."""

    tau: v.Positive = 0.3
    """The control's τ."""
    ratio: v.Positives = [1.25, 1.5]
    """The treated cells' τ over the control's. A ratio of 1 is always tried too."""
    variation: v.NonNegative = 0.15
    """The relative spread of v0, P, T and τ from one dish to the next."""
    replicates: v.Seeds = [3, 5]
    """The numbers of days in an experiment."""
    days: v.Count = 100
    """The days that are analysed for each ratio, from which experiments are drawn."""

    @model_validator(mode="after")
    def _days_fill_the_batches(self) -> Self:
        if self.replicates[0] < 2:
            raise InputError("must be 2 or more", "replicates")
        if self.days < (least := 8 * self.replicates[-1]):
            raise InputError(f"must be {least} or more, 8 for each replicate", "days")
        return self


class DesignCheck(Section):
    """One plan of `velalign design`, to be tried on fresh experiments. In µm and hours."""

    speed: v.Positive = 30.0
    """v0."""
    persistence: v.Positive = 1.5
    """P."""
    alignment_time: v.Positive = 0.4
    """The control's T."""
    versus: v.Positive = 0.6
    """The treated cells' T."""
    width: v.NonNegative = 2.0
    """The stripe's width minus the cell's."""
    days: v.Count = 48
    """The least number of days that are analysed for each condition."""
