"""`Run`: one simulation of a model."""

import dataclasses
import json
import math
from dataclasses import MISSING, InitVar, dataclass
from functools import partial
from typing import Any

from velalign.base.errors import InputError, non_negative, one_of, positive, whole
from velalign.model import checks, limits, starts
from velalign.model.declaration import check_settings, setting
from velalign.model.model import Model
from velalign.model.parameters import blaming

PRECISIONS = ("float32", "float64")
MAX_REPLICAS = 100_000
MAX_SEED = 2**53 - 1
MAX_STEPS = 1e15
DEFAULT_REPLICAS = 128
SHORTEST_DEFAULT_REPLICA = 200.0
RUN = "the run"
PAPER_DT = 1e-4


def _step(value: Any, name: str) -> float | str:
    return value if value == "auto" else positive(value, name)


@dataclass(frozen=True, kw_only=True)
class Run:
    """Everything that decides one simulation's numbers: a `model`, a `time`, and how to step.

    Times are in units of P. `time` is shared among independent replicas, each of which first runs
    an unrecorded burn-in. docs/reference.md and `velalign simulate --help` describe every setting.

    >>> run = velalign.Run(model=velalign.Model(tau=0.3), time=1000, seed=2)
    >>> run.replicas, run.burn_in
    (4, 10.0)
    """

    model: Model

    time: float = setting(MISSING, positive, RUN)
    """Simulated time, in total over the replicas. At the command line it is 1e5 unless given."""

    dt: float = setting(None, _step, RUN)
    """Time step, or auto for one that suits the model's fastest rate, and that is shortened if the
    run shows it to be too long. Without it, it is 1e-4, or auto for cells too small for that."""

    seed: int = setting(1, partial(whole, least=0, most=MAX_SEED), RUN)
    """Runs with different seeds are independent."""

    replicas: int | None = setting(None, partial(whole, least=1, most=MAX_REPLICAS), RUN)
    """Number of independent copies. Without it, there are up to 128 of one cell, and 1 of many."""

    burn_in: float | None = setting(None, non_negative, RUN)
    """Unrecorded time at the start of each replica. Without it, it is 10 or more, or 0 after a
    given start."""

    sample_interval: float = setting(2.0, positive, RUN)
    """Time between stored positions."""

    fine_interval: float = setting(0.01, positive, RUN)
    """Time between the further positions that are stored early in each replica."""

    fine_time: float = setting(0.0, non_negative, RUN)
    """How long those further positions are stored."""

    precision: str = setting("float32", partial(one_of, choices=PRECISIONS), RUN)
    """float32 or float64, for the angle and the noise. Positions are always float64."""

    start: Any = setting(None, starts.read, RUN)
    """Where cells start, in place of at random: a table of x, y, theta and optionally kind; a
    stored run, whose last sample is taken up; or aligned."""

    auto_dt: float | None = setting(None, positive, "", compare=False)
    """The step that was chosen for dt: auto. `simulate` shortens `dt` if this proves too long."""

    auto_burn_in: float | None = setting(None, positive, "", compare=False)
    """The burn-in that a study chose. Its job lengthens `burn_in` if the cells have not settled."""

    _is_new: InitVar[bool] = True  # the step of a stored run was judged when the run was defined

    def __post_init__(self, is_new: bool) -> None:
        if not isinstance(self.model, Model):
            raise InputError(
                f"must be a Model(tau=...), not a {type(self.model).__name__}", "model"
            )
        check_settings(self, Run)
        if is_new and self.start:
            with blaming("start"):
                self._set("model", starts.fitted(self.model, self.start))
        if self.dt is None:
            self._set("dt", self._default_step())
        if self.dt == "auto":
            self._set("dt", limits.auto_step([self.model]))
            self._set("auto_dt", self.dt)
        if is_new:
            checks.check_mixture(self.model)
            limits.check_step(self.model, self.dt)
            if self.dt != self.auto_dt:  # it was copied from a run with another step
                self._set("auto_dt", None)
        if self.replicas is None:
            self._set("replicas", self._default_replicas())
        if self.burn_in is None:
            self._set("burn_in", self._default_burn_in())
        self._check_length()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _default_step(self) -> float | str:
        """The default repulsion of small cells must not make the default step too long."""
        model = self.model
        is_stiffened = "kappa_cell" in model.changed_settings() and "kappa_cell" not in model.given
        return "auto" if is_stiffened and limits.auto_step([model]) < PAPER_DT else PAPER_DT

    def _default_replicas(self) -> int:
        if stored := starts.stored_replicas(self.start):
            return stored
        return 1 if self.model.cells > 1 else default_replicas(self.time)

    def _default_burn_in(self) -> float:
        if self.start:
            return 0.0
        if self.model.cells > 1:
            return 100.0  # trains and flocks take some tens of P to form
        return min(max(10.0, 5 * self.model.memory_time), 200.0)

    def _check_length(self) -> None:
        for name in ("time", "burn_in", "sample_interval", "fine_interval", "fine_time"):
            if getattr(self, name) / self.dt > MAX_STEPS:
                raise InputError(f"is over {MAX_STEPS:g} steps; shorten it or raise dt", name)
        if self.steps < 1:
            least = self.dt * self.n_replicas
            raise InputError(f"is less than one step per replica; use {least:g} or more", "time")

    @property
    def n_replicas(self) -> int:
        """`replicas`, which is never None once the run is built."""
        assert self.replicas is not None
        return self.replicas

    @property
    def steps(self) -> int:
        """Recorded steps of each replica."""
        return round(self.time / self.n_replicas / self.dt)

    @property
    def burn_in_steps(self) -> int:
        """Unrecorded steps of each replica."""
        return round((self.burn_in or 0.0) / self.dt)

    @property
    def cell_steps(self) -> int:
        """The work of the whole run."""
        return (self.steps + self.burn_in_steps) * self.n_replicas * self.model.cells

    @property
    def sample_steps(self) -> int:
        """Steps between samples."""
        return max(1, round(self.sample_interval / self.dt))

    @property
    def fine_steps(self) -> int:
        """Steps between fine samples."""
        return max(1, round(self.fine_interval / self.dt))

    @property
    def fine_until(self) -> int:
        """The last step of fine sampling."""
        return min(self.steps, round(self.fine_time / self.dt))

    def with_step(self, dt: float) -> "Run":
        """The same run at another step, which is not judged. It keeps its `auto_dt`."""
        return dataclasses.replace(self, dt=dt, _is_new=False)

    def with_burn_in(self, burn_in: float | None) -> "Run":
        """The same run after another burn-in, if one is given."""
        return dataclasses.replace(self, burn_in=burn_in or self.burn_in, _is_new=False)

    def as_requested(self) -> "Run":
        """The run that was asked for, before an automatic step or burn-in was changed."""
        return self.with_step(self.auto_dt or self.dt).with_burn_in(self.auto_burn_in)

    def fulfils(self, request: "Run") -> bool:
        """Whether `simulate(request)` could have stored this run."""
        stored = self.with_burn_in(request.auto_burn_in and self.auto_burn_in)
        if request.auto_dt == request.dt:
            stored = stored.with_step(self.auto_dt or self.dt)
        return request == stored

    def to_json(self) -> str:
        """All settings, with the formulas, the shape and the start. It needs no other file."""
        return json.dumps({**vars(self), "model": vars(self.model)}, sort_keys=True)

    def request_json(self) -> str:
        """What a workflow names it by: its settings at the first step, however that was chosen."""
        requested = self.as_requested()
        return dataclasses.replace(
            requested, auto_dt=None, auto_burn_in=None, _is_new=False
        ).to_json()

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Run":
        """The run that `to_json` described. Settings that were added since take their defaults."""
        return cls(**{**fields, "model": Model.stored(fields["model"])}, _is_new=False)


def default_replicas(time: float, shortest: float = SHORTEST_DEFAULT_REPLICA) -> int:
    """The most replicas, as a power of two, that leaves each at least `shortest` long."""
    return 2 ** int(math.log2(min(max(time / shortest, 1), DEFAULT_REPLICAS)))
