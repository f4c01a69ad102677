import json
import math

import pytest

from velalign.base.console import to_json
from velalign.base.estimate import Estimate


@pytest.mark.parametrize(
    ("estimate", "status", "text"),
    [
        (Estimate(8.9, 8.5, 9.3), "measured", "8.90 (8.50 to 9.30)"),
        (Estimate.around(8.9, 0.01), "measured", "8.900 (8.890 to 8.910)"),
        (Estimate(0.25), "no interval", "0.250 (no interval)"),
        (Estimate.at_least(1234.4), "lower bound", "over 1230"),
        (Estimate(), "not measured", "not measurable"),
    ],
)
def test_an_estimate_says_what_it_is(estimate, status, text):
    assert (estimate.status, str(estimate)) == (status, text)


def test_an_estimate_returns_from_a_row_and_from_json():
    estimate = Estimate(2.0, 1.0, 4.0)
    assert Estimate.from_columns(estimate.columns("time"), "time") == estimate
    assert Estimate.from_fields(json.loads(to_json(estimate.fields("time"))), "time") == estimate


def test_clipping_makes_up_no_interval():
    assert Estimate(0.99, 0.9, 1.1).clipped(0, 1) == (0.99, 0.9, 1)
    assert math.isnan(Estimate(0.99).clipped(0, 1).ci_low)
