"""The keys of each condition under `experiments:`, and of the checks on comparing and planning."""

import difflib
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from velalign.base.errors import InputError
from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section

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


Files = Annotated[list[str], BeforeValidator(_patterns)]
Text = Annotated[str | None, BeforeValidator(_text)]


class InferOptions(Section):
    """The options of one `velalign infer`."""

    confined: Files = []
    free: Files = []
    persistence: v.OptionalPositive = None
    width: v.OptionalPositive = None
    end_margin: v.OptionalPositive = None
    length: v.OptionalPositive = None
    law: v.Law = "arcsin"
    pixel_size: v.OptionalPositive = None
    frame_interval: v.OptionalPositive = None
    length_unit: Text = None
    time_unit: Text = None
    track_column: Text = None
    time_column: Text = None
    frame_column: Text = None
    x_column: Text = None
    y_column: Text = None
    sheet: Text = None
    layout: Text = None
    pixels_per_unit: v.OptionalPositive = None
    keep_jumps: bool = False
    encoding: Text = None
    min_duration: v.OptionalPositive = None
    min_displacement: v.OptionalPositive = None

    def checksums(self, key: str) -> dict[str, str]:
        """Of every file that the names and wildcards stand for today."""
        from velalign.tracks.reading.paths import expand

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
    against: Text = None
    replicates: dict[str, InferOptions] = {}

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
            if not each.free and not (each.confined and each.persistence):
                raise InputError(
                    f"{which}needs `free` tracks, or `confined` ones and a `persistence`"
                )
            if each.free and each.persistence:
                raise InputError(f"{which}takes `free` tracks or a `persistence`, not both")
        if len(self.laws) > 1:
            raise InputError("τ means something else under each `law`; use one", "replicates")
        return self

    @property
    def laws(self) -> set[str]:
        return {each.law for each in self.analyses().values()}


def analysis_key(condition: str, replicate: str) -> str:
    return f"experiments.{condition}" + (f".replicates.{replicate}" if replicate else "")


def check_comparisons(experiments: Mapping[str, Experiment]) -> None:
    for name, each in experiments.items():
        if each.against is None:
            continue
        others = [other for other in experiments if other != name]
        key = f"experiments.{name}.against"
        if each.against not in others:
            close = difflib.get_close_matches(each.against, others, n=1)
            fix = f"did you mean {close[0]}?" if close else f"there are: {', '.join(others)}"
            reason = f"must name another condition, not {each.against}"
            raise InputError(f"{reason}; {fix}" if others else reason, key)
        if each.laws != experiments[each.against].laws:
            raise InputError("has another `law`, under which τ means something else; use one", key)


class ComparisonCheck(Section):
    tau: v.Positive = 0.3
    ratio: v.Positives = [1.25, 1.5]
    variation: v.NonNegative = 0.15
    replicates: v.Seeds = [3, 5]
    days: v.Count = 100

    @model_validator(mode="after")
    def _days_fill_the_batches(self) -> Self:
        if self.replicates[0] < 2:
            raise InputError("must be 2 or more", "replicates")
        if self.days < (least := 8 * self.replicates[-1]):
            raise InputError(f"must be {least} or more, 8 for each replicate", "days")
        return self


class DesignCheck(Section):
    speed: v.Positive = 30.0
    persistence: v.Positive = 1.5
    alignment_time: v.Positive = 0.4
    versus: v.Positive = 0.6
    width: v.NonNegative = 2.0
    days: v.Count = 48
