from velalign.pipeline import cost
from velalign.pipeline.config.loading import load_config


def test_the_printed_grid_shows_every_list_that_sets_a_sweep_apart():
    sweep = {"tau": 0.3, "kappa": 0, "potential": "K*x**2", "parameters": {"K": [1, 5]}}
    sweep |= {"together": [{"speed_spread": 0.1}, {"speed_spread": 0.2}], "dt": "auto"}
    assert cost.describe_grid(load_config([], {"sweep": sweep})).splitlines()[1] == (
        "Sweep: tau [0.3], kappa [0], law [arcsin], potential [K*x**2], K [1, 5], "
        "2 points of speed_spread together, seeds [1, 2], time 100000, dt auto"
    )
