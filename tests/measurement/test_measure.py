"""Measurements against theory and against plain simulation."""

import math

import pytest

from velalign import Model, measure
from velalign.theory import exact


def holds(found, value):
    """Within 3.3 standard errors, and the bound on the bias."""
    reach = math.log(found.ci_high / found.turnaround_time)
    return abs(math.log(found.turnaround_time / value)) < 1.65 * reach


@pytest.mark.parametrize(
    ("model", "error", "method"),
    [
        (Model(tau=2, kappa=100), 0.01, "direct simulation"),
        (Model(tau=0.3, kappa=0), 0.01, "direct simulation"),
        (Model(tau=0.3, kappa=30), 0.01, "weighted ensemble"),
        (Model(tau=0.05), 0.1, "weighted ensemble"),
        (Model(tau=0.01, kappa=10), 0.1, "weighted ensemble"),
        (Model(tau=0.1, width=4e-4), 0.04, "weighted ensemble"),
        (Model(tau=0.05, width=10), 0.05, "direct simulation"),
    ],
)
def test_the_interval_holds_the_theory_and_is_as_narrow_as_asked(model, error, method):
    found, theory = measure(model, error=error), exact.turnaround_time(model).value
    assert holds(found, theory)
    assert not holds(found, theory * (1 + 4 * error))
    assert found.turnaround_time / (1 + error) <= found.ci_low < found.turnaround_time
    assert found.turnaround_time < found.ci_high <= found.turnaround_time * (1 + error)
    assert found.method == method
