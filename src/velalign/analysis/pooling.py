"""Which runs may be analysed as one."""

from collections.abc import Iterable, Sequence

from velalign import storage
from velalign.base.errors import InputError
from velalign.model import Run
from velalign.storage import Given, Source

Runs = Given | Iterable[Given]
Pool = Sequence[tuple[Source, Run]]
SAME_CLOCK = ("dt", "sample_interval")


def _sources(given: Runs) -> list[Source]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [storage.as_source(given)]
    if hasattr(given, "columns"):  # iterating over a DataFrame would give its headings as folders
        raise InputError("give the whole run that `simulate` or `load` returned, not its table")
    return [storage.as_source(one) for one in given]


def pooled(given: Runs, same: tuple[str, ...] = ("dt",)) -> list[tuple[Source, Run]]:
    """The runs in order of seed. They share their model and the fields of Run named in `same`."""
    sources = _sources(given)
    if not sources:
        raise InputError("no runs given; give one or more folders that `velalign simulate` wrote")
    runs = [storage.read_run(source) for source in sources]
    settings = [vars(run.model) | {name: getattr(run, name) for name in same} for run in runs]
    seen: dict[int, Source] = {}
    for source, run, own in zip(sources, runs, settings, strict=True):
        for name, value in own.items():
            if value != settings[0][name]:
                raise InputError(
                    f"{source} has {name} = {value} but {sources[0]} has {settings[0][name]}; "
                    "pool only runs that differ in seed"
                )
        if run.seed in seen:
            raise InputError(
                f"{source} and {seen[run.seed]} both have seed {run.seed}, so they repeat the same "
                "noise; leave one out"
            )
        seen[run.seed] = source
    return sorted(zip(sources, runs, strict=True), key=lambda pair: pair[1].seed)
