"""What a model accepts, what it fills in, and where its cells start."""

import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from velalign import InputError, Model, Run
from velalign.simulation.streams import starting_state, stream_key

BOX, DISC, RING = ({"geometry": name} for name in ("box", "disc", "ring"))


def test_the_key_of_a_channel_names_no_other_setting():
    run = Run(model=Model(tau=0.3, cells=25, length=100), time=1)
    assert stream_key(run) == (
        '{"cells": 25, "dt": 0.0001, "kappa": 1000.0, "length": 100.0, "seed": 1, "tau": 0.3}'
    )


@pytest.mark.parametrize(
    ("pattern", "size", "density", "cells"),
    [
        (BOX, {"length": 30}, 256 * math.pi / 900, 256),
        (BOX | {"radius": 0.5}, {"length": 30}, 64 * math.pi / 900, 256),
        (DISC, {"pattern_radius": 5.5}, 19 / 5.5**2, 19),
        (RING, {"pattern_radius": 5}, 2 / math.pi, 10),
        ({}, {"length": 100}, 0.5, 25),
        ({"width": 4e-4}, {"length": 100}, 0.5, 25),
        ({"width": 20}, {"length": 30}, math.pi / 6, 100),
    ],
)
def test_any_two_of_cells_density_and_size_give_the_third(pattern, size, density, cells):
    ((name, value),) = size.items()
    counted = Model(tau=1, cells=cells, **pattern, **size)
    filled = Model(tau=1, density=density, **pattern, **size)
    sized = Model(tau=1, density=density, cells=cells, **pattern)
    assert (counted.filling, filled.cells) == (pytest.approx(density), cells)
    assert getattr(sized, name) == pytest.approx(value)
    assert stream_key(Run(model=filled, time=1)) == stream_key(Run(model=counted, time=1))
    for model in (counted, filled, sized):
        run = Run(model=model, time=1)
        assert Run.from_dict(json.loads(run.to_json())) == run


@pytest.mark.parametrize(
    ("given_settings", "message"),
    [
        ({"geometry": "square"}, "geometry: must be one of channel, box, disc, ring"),
        (BOX, "length: is needed for a box"),
        (DISC, "pattern_radius: is needed"),
        (DISC | {"pattern_radius": 0}, "pattern_radius: must be greater"),
        (RING | {"pattern_radius": -1}, "pattern_radius: must be 0 or more"),
        (BOX | {"length": 9, "kappa": 1}, "kappa: is for a channel or a ring"),
        (BOX | {"length": 9, "ends": True}, "ends: is for a channel"),
        (RING | {"pattern_radius": 9, "width": 1}, "width: is for a channel"),
        (DISC | {"length": 9}, "length: is for a channel or a box"),
        ({"pattern_radius": 9}, "pattern_radius: is for a disc or a ring"),
        (BOX | {"length": 10, "cells": 46}, "length: 46 cells.*cannot fit.*10.1 or more"),
        (BOX | {"length": 3.9, "cells": 2}, "length: .*both sides.*4 or more"),
        (DISC | {"pattern_radius": 3.4, "cells": 19}, "pattern_radius: 19 cells.*cannot fit"),
        (DISC | {"pattern_radius": 0.9}, "pattern_radius: .*cannot fit"),
        (RING | {"pattern_radius": 5, "cells": 20}, "pattern_radius: 20 cells.*cannot fit"),
        (RING | {"pattern_radius": 0, "cells": 2}, "cannot fit.*lower kappa"),
        ({"width": 20, "length": 30, "cells": 300}, "length: 300 cells.*cannot fit"),
        (BOX | {"length": 30, "density": 1.45}, "density: .*cannot fit"),
        (BOX | {"length": 30, "density": 1e-4}, "density: gives 0.0286 cells"),
        (BOX | {"length": 3000, "density": 0.5}, "density: gives 1.43e.06 cells"),
        (BOX | {"length": 30, "density": 0.5, "cells": 9}, "density: gives 143 cells, not 9"),
        (BOX | {"density": 0.5}, "density: needs a length"),
        (RING | {"pattern_radius": 0, "density": 0.5}, "density: has no meaning"),
        ({"attraction": -1}, "attraction: must be 0 or more"),
        ({"attraction": 1, "attraction_reach": 2}, "attraction_reach: .*exceed the diameter"),
        (BOX | {"length": 50, "cells": 200, "attraction": 9, "attraction_reach": 9}, "crush"),
        (BOX | {"cells": 9, "length": 1e4, "radius": 1e-6}, "length: .*resolve.*1000 or less"),
        ({"cells": 9, "length": 5, "width": 1e300}, "width: .*resolve"),
        ({"speed_spread": 1e300}, "speed_spread: .*beyond"),
        ({"kappa": 1e300}, "kappa: .*beyond"),
        ({"tau": 1e-300}, "tau: .*beyond"),
        ({"cells": 2, "radius": 1e100, "length": 1e101}, "beyond"),
        (BOX | {"cells": 9, "density": 1e-300}, "length: .*beyond"),
        (BOX | {"length": 1e300, "density": 0.5}, "length: .*beyond"),
        (BOX | {"cells": 9, "density": 0.5, "radius": 1e200}, "beyond"),
    ],
)
def test_impossible_models_are_refused(given_settings, message):
    with pytest.raises(InputError, match=message):
        Model(**{"tau": 1, **given_settings})


def test_six_neighbours_need_a_shorter_step_than_two():
    train = Model(tau=1, kappa=10, cells=25, length=100)
    with pytest.warns(match="coarse"):
        Run(model=train, time=1, dt=4e-3)
    with pytest.raises(InputError, match=r"dt: unstable, as 1.5 kappa_cell\*dt = 0.6"):
        Run(model=Model(tau=1, geometry="box", cells=256, length=30), time=1, dt=4e-3)


def test_a_reach_without_attraction_names_the_same_model():
    assert Model(tau=1, attraction_reach=3) == Model(tau=1)
    assert Model(tau=1, attraction=1, radius=0.5).attraction_reach == 1.2


@pytest.mark.parametrize(
    "squeezed",
    [
        DISC | {"cells": 2, "density": 0.63},
        RING | {"cells": 10, "density": 1.05},
        BOX | {"cells": 64, "density": 1.2},
        {"cells": 25, "density": 1.1},
    ],
)
def test_soft_cells_may_be_squeezed(squeezed):
    model = Model(tau=1, **squeezed)
    state = starting_state(Run(model=model, time=1), range(1))
    places = state["x"] + 1j * state["y"]
    assert np.sort(np.abs(places[:, None] - places), axis=1)[:, 1].min() > 0.7


some_settings = st.fixed_dictionaries(
    {},
    optional={
        "geometry": st.sampled_from(["channel", "box", "ring"]),
        "cells": st.sampled_from([1, 9, 16]),
        "density": st.sampled_from([None, 0.5, 0.3]),
        "length": st.sampled_from([None, 10, 40]),
        "width": st.sampled_from([None, 1]),
        "radius": st.sampled_from([1, 0.5]),
        "attraction": st.sampled_from([0, 1]),
        "attraction_reach": st.sampled_from([None, 2.4, 3]),
    },
)


def built(make):
    try:
        return make()
    except InputError as error:
        return str(error)


@settings(max_examples=400)
@given(first=some_settings, changes=some_settings)
def test_replace_gives_what_building_afresh_would(first, changes):
    model = built(lambda: Model(tau=1, **first))
    if isinstance(model, Model):
        model = pickle.loads(pickle.dumps(model))
        afresh = built(lambda: Model(tau=1, **first | changes))
        assert built(lambda: dataclasses.replace(model, **changes)) == afresh


def test_a_derived_value_that_is_given_again_is_kept():
    model = Model(tau=1, cells=16, density=0.5, **BOX)
    with pytest.raises(InputError, match="gives 8 cells, not 16"):
        dataclasses.replace(model, density=0.25, length=model.length)
    assert dataclasses.replace(model, density=0.25, length=model.length, cells=1).cells == 8


@pytest.mark.parametrize(
    ("first", "changes"),
    [
        (BOX | {"cells": 9, "length": 30, "attraction": 1}, {"radius": 0.8}),
        (BOX | {"cells": 9, "length": 30, "attraction": 1, "attraction_reach": 3}, {"radius": 0.8}),
        (BOX | {"cells": 9, "density": 0.5}, {"radius": 0.01}),
        (BOX | {"cells": 9, "density": 0.5, "radius": 0.1, "kappa_cell": 100}, {"radius": 0.05}),
        (BOX | {"length": 30, "density": 0.5}, {"density": 0.2}),
        ({}, {"width": 1}),
    ],
)
def test_a_stored_model_derives_again_what_it_had_derived(first, changes):
    stored = Run.from_dict(json.loads(Run(model=Model(tau=1, **first), time=1).to_json())).model
    assert dataclasses.replace(stored, **changes) == Model(tau=1, **first | changes)


@pytest.mark.parametrize(
    ("given_settings", "kappa_cell"),
    [
        ({"cells": 9, "radius": 0.2, "radius_spread": 0.1}, 100),
        ({"cells": 1, "radius": 0.005}, 100),
        ({"cells": 9, "radius": 0.005}, 4000),
        ({"cells": 9, "kinds": {"small": {"radius": 0.05}, "large": {}}}, 400),
        ({"cells": 9, "speed": 30}, 600),
        ({"cells": 9, "radius": 0.005, "kappa_cell": 100}, 100),
    ],
)
def test_small_or_fast_cells_are_stiffer_by_default(given_settings, kappa_cell):
    assert Model(tau=1, length=30, **BOX, **given_settings).kappa_cell == kappa_cell


@pytest.mark.parametrize(("radius", "dt"), [(1, 1e-4), (0.05, 1e-4), (0.005, 3.3e-5)])
def test_the_default_step_suits_the_default_repulsion(radius, dt):
    assert Run(model=Model(tau=1, cells=9, density=0.5, radius=radius, **BOX), time=1).dt == dt


@pytest.mark.parametrize("dt", [1e-3, "auto"])
def test_translational_noise_at_hard_walls_is_refused(dt):
    with pytest.raises(InputError, match="translational_noise: lifts a cell off a hard wall"):
        Run(model=Model(tau=0.2, width=0.1, translational_noise=1e-3), time=1, dt=dt)


patterns = st.one_of(
    st.just(BOX),
    st.just(DISC),
    st.fixed_dictionaries({"geometry": st.just("ring"), "kappa": st.sampled_from([0, 1, 1000])}),
    st.fixed_dictionaries({"width": st.floats(1e-3, 20), "ends": st.booleans()}),
    st.fixed_dictionaries({"kappa": st.sampled_from([0, 1, 1000]), "ends": st.booleans()}),
)


@settings(max_examples=150)
@given(pattern=patterns, cells=st.integers(2, 90), density=st.floats(0.05, 2))
def test_cells_start_on_the_pattern_and_apart(pattern, cells, density):
    try:
        model = Model(tau=1, cells=cells, density=density, **pattern)
    except InputError:
        assume(False)
    state = starting_state(Run(model=model, time=1), range(1))
    points = np.stack([state["x"], state["y"]], axis=1)
    apart = points[:, None] - points
    for axis, period in enumerate(model.pattern.periods):
        if period:
            apart[..., axis] -= period * np.round(apart[..., axis] / period)
    nearest = np.linalg.norm(apart, axis=-1)[np.triu_indices(cells, 1)].min()
    assert nearest > (2 - 1e-9 if density < 0.3 else 0.7)
    if model.width:
        assert np.abs(points[:, 0]).max() <= model.width / 2 * (1 + 1e-12)
    if model.geometry == "disc":
        assert np.linalg.norm(points, axis=1).max() <= model.pattern_radius - 1


def test_the_size_that_an_error_suggests_is_accepted():
    for pattern in (BOX, DISC, RING, {"width": 1}, {"width": 7}, {"kappa": 1}):
        name = "pattern_radius" if pattern in (DISC, RING) else "length"
        with pytest.raises(InputError, match="cannot fit") as error:
            Model(tau=1, cells=77, **pattern, **{name: 4})
        needed = float(error.value.reason.split(" or more")[0].split()[-1])
        model = Model(tau=1, cells=77, **pattern, **{name: needed})
        with pytest.raises(InputError, match="cannot fit"):
            dataclasses.replace(model, **{name: 0.99 * needed})
