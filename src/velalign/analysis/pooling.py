"""The runs of one model, read as one sample."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from velalign import storage
from velalign.base.errors import AccuracyWarning, InputError, one_of
from velalign.model import Model, Run
from velalign.storage import Block, Given, Source

Runs = Given | Iterable[Given]
Found = TypeVar("Found")

MOST_SNAPSHOTS = 1024
FEWEST_SNAPSHOTS = 32


def _sources(given: Runs) -> list[Source]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [storage.as_source(given)]
    if hasattr(given, "columns"):  # iterating over a DataFrame would give its headings as folders
        raise InputError("give the whole run that `simulate` or `load` returned, not its table")
    if sources := [storage.as_source(one) for one in given]:
        return sources
    raise InputError("no runs given; give one or more folders that `velalign simulate` wrote")


def counted_cells(model: Model, kind: str | None) -> np.ndarray:
    """Whether each cell counts: it is free to move, and of the `kind` if one is given."""
    if kind is None:
        return model.is_free
    if not model.kinds:
        raise InputError("needs a model with `kinds` of cell", "kind")
    names = list(model.kinds)
    counted = model.is_free & (
        model.cell_kind_indices() == names.index(one_of(kind, "kind", names))
    )
    if not counted.any():
        raise InputError(f"no free cell is of the kind {kind}; raise its share", "kind")
    return counted


class Pool:
    """One run, or several that differ only in seed, and what an observable needs to know of them.

    Args:
        runs: Folders, or what `simulate` or `load` returned.
        kind: Count only the cells of this kind.
        regions: Named parts of the pattern, each a condition on x and y or a polygon as WKT.
        close_up: Brief runs of the same model that are sampled more closely, for short lags.
        is_for_measure: Whether `measure` asks, which allows for the time step's bias itself.

    Its `doubts` collect the reasons not to trust what was found. Times are in units of P.
    """

    def __init__(
        self,
        runs: Runs,
        *,
        kind: str | None = None,
        regions: Mapping[str, str] | None = None,
        close_up: Runs = (),
        is_for_measure: bool = False,
    ) -> None:
        members = [(source, storage.read_run(source)) for source in _sources(runs)]
        self.members = sorted(members, key=lambda member: member[1].seed)
        self.runs = [run for _, run in self.members]
        self.model = self.runs[0].model
        self._check_alike(lambda run: vars(run.model) | {"dt": run.as_requested().dt})
        self._check_seeds()
        self.counted = counted_cells(self.model, kind)
        self.cells = int(self.counted.sum())
        self.replicas = sum(run.n_replicas for run in self.runs)
        self.duration = min(run.steps * run.dt for run in self.runs)  # of a replica
        self.dt = max(run.dt for run in self.runs)
        self.regions = dict(regions or {})
        self.close_up = Pool(close_up, kind=kind) if close_up else None
        self.is_for_measure = is_for_measure
        self.doubts: list[AccuracyWarning] = []
        self._found: dict[Callable[..., Any], Any] = {}
        for source, _ in self.members:
            if escape := storage.escape_in(source):
                self.doubt("escaped", escape)

    def _check_alike(self, settings_of: Callable[[Run], Mapping[str, Any]]) -> None:
        first = self.members[0][0]
        expected = settings_of(self.runs[0])
        for source, run in self.members[1:]:
            for name, value in settings_of(run).items():
                if value != expected[name]:
                    raise InputError(
                        f"{source} has {name} = {value} but {first} has {expected[name]}; "
                        "pool only runs that differ in seed"
                    )

    def _check_seeds(self) -> None:
        seen: dict[int, Source] = {}
        for source, run in self.members:
            if run.seed in seen:
                raise InputError(
                    f"{source} and {seen[run.seed]} both have seed {run.seed}, so they repeat the "
                    "same noise; leave one out"
                )
            seen[run.seed] = source

    @cached_property
    def interval(self) -> float:
        """The time between samples."""
        self._check_alike(lambda run: {"sample_interval": run.sample_interval})
        return self.runs[0].sample_steps * self.runs[0].dt

    @property
    def intervals(self) -> int:
        """The number of those in a replica."""
        return min(run.steps // run.sample_steps for run in self.runs)

    def doubt(self, code: str, message: str) -> None:
        """Note a reason not to trust a result."""
        if message not in map(str, self.doubts):
            self.doubts.append(AccuracyWarning(message, code))

    def once(self, analysis: Callable[["Pool"], Found]) -> Found:
        """`analysis(self)`, which is kept for the other observables that need it."""
        if analysis not in self._found:
            self._found[analysis] = analysis(self)
        return self._found[analysis]

    def groups(self, *columns: str, every: int = 1) -> Iterator[Iterator[Block]]:
        """For each group of replicas that were stepped together, its blocks of samples in order.

        A block has the `time` of each sample, and the `columns` of the trajectory, shaped
        (samples, replicas × all cells). With `every`, it has only each such sample.
        """
        for source, run in self.members:
            spacing = every * run.sample_steps
            for blocks in storage.evenly_spaced([source], spacing, math.inf, *columns):
                yield self._timed(blocks, run)

    def _timed(self, blocks: Iterable[Block], run: Run) -> Iterator[Block]:
        for block in blocks:
            yield block | {"time": block["step"] // run.sample_steps * self.interval}

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """An array of a block, shaped (samples, replicas, all cells)."""
        return values.reshape(len(values), -1, self.model.cells)

    def own(self, values: np.ndarray) -> np.ndarray:
        """The same with only the cells that count."""
        if self.counted.all():
            return self.by_cell(values)
        return self.by_cell(values)[..., self.counted]

    def series(self, of_block: Callable[[Block], np.ndarray], *columns: str) -> list[np.ndarray]:
        """For each replica, a value at every sample.

        `of_block` takes a block with the `columns`, and gives values shaped (samples, replicas).
        """
        found: list[np.ndarray] = []
        for blocks in self.groups(*columns):
            found.extend(np.concatenate([of_block(block) for block in blocks]).swapaxes(0, 1))
        return found

    def snapshot_count(self, most_cells: int) -> int:
        """About how many snapshots hold `most_cells` cells, over all the replicas."""
        wanted = max(most_cells // self.model.cells, FEWEST_SNAPSHOTS)
        return min(wanted, MOST_SNAPSHOTS, self._samples)

    @property
    def _samples(self) -> int:
        return sum(run.n_replicas * (run.steps // run.sample_steps + 1) for run in self.runs)

    def snapshots(self, count: int, *columns: str, fewest_each: int = 1) -> Iterator[Block]:
        """About `count` evenly spaced samples in all, as one block for each group of replicas.

        There are more if a replica would have under `fewest_each`.
        """
        every = math.ceil(self._samples / count)
        if self.intervals // every + 1 < fewest_each:
            every = max(1, self.intervals // (fewest_each - 1))
        for group in self.groups(*columns, every=every):
            blocks = list(group)
            yield {name: np.concatenate([block[name] for block in blocks]) for name in columns}


def places_in(block: Block) -> np.ndarray:
    """Its positions, as x + iy."""
    return block["x"] + 1j * block["y"]


@contextmanager
def pooled(runs: Runs, **options: Any) -> Iterator[Pool]:
    """A `Pool` for a public function, whose doubts are issued as warnings at the end."""
    pool = Pool(runs, **options)
    yield pool
    for doubt in pool.doubts:
        warnings.warn(doubt, stacklevel=4)
