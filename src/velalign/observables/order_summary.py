"""`order`: the usual observables of many cells, all at once."""

import math
from collections import namedtuple
from typing import Any

from velalign.analysis.pooling import Runs, pooled
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.observables import catalogue, number
from velalign.observables.observable import Number, Tabulated
from velalign.observables.order import transient_of_order
from velalign.observables.steady import DRIFTING

NUMBERS = (
    *("polar_order", "rotation", "reversal_time", "binder", "susceptibility"),
    *("psi6", "global_psi6", "largest_cluster"),
)
OrderAtTime = namedtuple("OrderAtTime", "time order ci_low ci_high")
PairCorrelation = namedtuple("PairCorrelation", "distance correlation ci_low ci_high")
Displacement = namedtuple("Displacement", "lag msd ci_low ci_high")
ClusterShare = namedtuple("ClusterShare", "size share ci_low ci_high")
NumberFluctuation = namedtuple("NumberFluctuation", "mean variance ci_low ci_high")
CURVES: dict[str, Any] = {
    "time_series": OrderAtTime,
    "velocity_correlation": PairCorrelation,
    "relative_velocity_correlation": PairCorrelation,
    "relative_msd": Displacement,
    "cluster_sizes": ClusterShare,
    "number_fluctuations": NumberFluctuation,
}


def order(runs: Runs) -> Result:
    """The collective order and the structure of one run, or of several that differ only in seed.

    A run is a folder, or what `simulate` or `load` returned. Doubts are issued as warnings.

    Returns:
        The observables polar_order, rotation, reversal_time, binder, susceptibility, psi6,
        global_psi6 and largest_cluster as fields, each with its 95% interval as `NAME_ci`, and NaN
        where it does not apply. The curves time_series, velocity_correlation,
        relative_velocity_correlation, relative_msd, cluster_sizes and number_fluctuations are
        tuples of points, each of which is a place, a value and the ends of an interval.

        `reversals` were counted between ±`reversal_threshold`, in `replicas` of a `total_time`.
        Cells that are not `ordered` have no reversal time. `settled` is False if an order is still
        `drifting`, or if the starts stay apart.

    >>> ring = velalign.Model(tau=0.3, geometry="ring", pattern_radius=5, kappa=100, cells=10)
    >>> run = velalign.Run(model=ring, time=2400, dt=1e-3, replicas=8, sample_interval=0.5)
    >>> round(velalign.order(velalign.simulate(run)).rotation, 1)
    0.7
    """
    fields: dict[str, Any] = {}
    with pooled(runs) as pool:
        transient = pool.once(transient_of_order)
        for name in (*NUMBERS, *CURVES):
            observable = catalogue()[name]
            if observable.objection(pool.model):
                fields |= {name: ()} if name in CURVES else Estimate().fields(name)
            elif isinstance(observable, Number):
                found = number(observable, pool)
                fields |= found.estimate.fields(name)
                fields |= {detail: getattr(found, detail) for detail in observable.details}
            elif isinstance(observable, Tabulated):
                curve = observable.compute(pool)
                point = CURVES[name]
                fields[name] = tuple(map(point, *(curve[it].tolist() for it in point._fields)))
    return Result(
        **fields,
        drifting=transient == DRIFTING,
        settled=transient is None,
        total_time=math.fsum(run.time for run in pool.runs),
        replicas=pool.replicas,
        warnings=tuple(map(str, pool.doubts)),
    )
