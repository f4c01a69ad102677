"""What a user may type as a formula, and what it means."""

import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from velalign import AccuracyWarning, InputError, Model, Run
from velalign.model import limits, rates
from velalign.model.formula import derivative, evaluate, parse
from velalign.model.laws import LAW_FORMULAS

X, Y = 0.3, -0.7
BOX = {"geometry": "box", "length": 10}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("15*x^2", 15 * X**2),
        ("−x² × π", -(X**2) * math.pi),
        (" 2 *\n  x ", 2 * X),
        ("0.5*x  # the gradient\r\n+ 2*y # and (more", 0.5 * X + 2 * Y),
        ("log(1 + exp(3000*x)) + 1/cosh(2000*y)**2", 3000 * X),
        ("-2**-x", -(2**-X)),
        ("y % 0.5 + mod(x, 0.2)", Y % 0.5 + X % 0.2),
        (
            "asin(x) + arccos(y) + tan(x) + atan(y)",
            math.asin(X) + math.acos(Y) + math.tan(X) + math.atan(Y),
        ),
        ("sinh(x) * cosh(y) * log10(x) * ln(e)", math.sinh(X) * math.cosh(Y) * math.log10(X)),
        ("min(x, y, 0) + max(x, y) + sign(y) + step(x)", Y + X - 1 + 1),
        ("(0 < x < 1) + 2*(y >= x) + 4*(x <= 0.3 and y < 0) + 8*(x > 1 or y < 0)", 13),
    ],
)
def test_a_formula_means_what_it_would_on_paper(text, value):
    assert evaluate(parse(text), {"x": X, "y": Y}) == pytest.approx(value)


smooth = st.recursive(
    st.sampled_from(["x", "y", "1.5"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                *(
                    "({} + {})",
                    "({} - {})",
                    "({} * {})",
                    "({} / (2 + cos({})))",
                    "-hypot({}, 3 + sin({}))",
                ),
                *(
                    "atan2({}, 2 + tanh({}))",
                    "(2 + sin({}))**cos({})",
                    "log(exp(sin({})) + sqrt(1 + ({})**2))",
                ),
                *(
                    "abs(3 + sin({})) * max(cos({}), -2)",
                    "asin(sin({})/2) + floor(0.5 + sin({})/3)",
                ),
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(smooth)
def test_a_derivative_is_the_slope(text):
    formula, step = parse(text), 1e-6
    ahead, behind = (evaluate(formula, {"x": X + side * step, "y": Y}) for side in (1, -1))
    slope = evaluate(derivative(formula, "x"), {"x": X, "y": Y})
    assert slope == pytest.approx((ahead - behind) / (2 * step), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("given_settings", "message"),
    [
        ({"torque": "cos(thta)"}, "torque: unknown name thta; did you mean theta"),
        ({"torque": "b*cos(theta)"}, "unknown name b.*under parameters"),
        ({"torque": "coss(theta)"}, "did you mean cos"),
        ({"torque": "sin"}, "sin is a function"),
        ({"torque": "2 x"}, r"each product with \*"),
        ({"torque": "0,5*x"}, "write 0.5, not 0,5"),
        ({"torque": "atan2(x)"}, "takes two values"),
        ({"potential": "theta"}, "potential: unknown name theta.*formula in x, y"),
        ({"law": "arcsine"}, "law: must be one of arcsin.*did you mean arcsin"),
        ({"torque": "__import__('os').system('true')"}, "not arithmetic"),
        ({"torque": "x.real"}, "not arithmetic"),
        ({"torque": "[x for x in (1, 2)]"}, "not arithmetic"),
        ({"torque": "'x' * 3"}, "not arithmetic"),
        ({"torque": "9**9**9**9"}, "infinite or undefined"),
        ({"torque": "x + 1/0"}, "infinite or undefined"),
        ({"torque": "x" + "+x" * 10**5}, "200,001 characters"),
        ({"torque": "-" * 900 + "x"}, "too deeply nested"),
        ({"torque": "tan(" * 40 + "x" + ")" * 40}, "too long"),
        ({"torque": lambda x: x}, "must be a formula as text"),
        (BOX | {"potential": "x**2"}, "potential: is not periodic in x.*every 10"),
        (BOX | {"torque": "sin(y)"}, "torque: is not periodic in y"),
        ({"cells": 3, "length": 20, "potential": "cos(y)"}, "not periodic in y"),
        ({"potential": "5*(y > 1)"}, r"potential: jumps near .*y = (0\.99|1)"),
        (BOX | {"length": 40, "potential": "50*max(1 - hypot(x, y), 0)^2"}, "not periodic"),
        ({"pair_force": "1/r"}, "reach: is needed"),
        (BOX | {"cells": 2, "pair_force": "1", "reach": 6}, "length: .*both sides"),
        ({"parameters": {"sin": 1}}, "sin already has a meaning"),
        ({"parameters": {"tau": 1}}, "tau is a setting"),
        ({"parameters": {"a b": 1}}, "cannot be a name"),
        ({"parameters": {"b": math.nan}}, "parameters: b: must be a finite number"),
        ({"parameters": [1]}, "must be names with values"),
        ({"angular_noise": -1}, "angular_noise: must be 0 or more"),
    ],
)
def test_bad_terms_are_refused_with_the_cause(given_settings, message):
    with pytest.raises(InputError, match=message):
        Model(**{"tau": 1, **given_settings})


@pytest.mark.parametrize(
    "terms",
    [
        BOX | {"potential": "cos(2*pi*x/length) + 0.1*y", "torque": "sin(pi*y)*cos(theta)"},
        {"potential": "abs(y % 2 - 1) + max(abs(x) - 1, 0)**2"},
        {"torque": "lambda*cos(θ) + μ", "parameters": {"lambda": 1, "µ": 2}},
    ],
)
def test_terms_that_make_sense_are_accepted(terms):
    assert Run(model=Model(tau=1, **terms), time=1).model.is_typed


def test_a_law_cannot_be_added_behind_the_back_of_stored_runs():
    with pytest.raises(TypeError):
        LAW_FORMULAS["mine"] = "cross"


@pytest.mark.parametrize(
    ("terms", "differ"),
    [
        ({"torque": "0.2*cos(theta)"}, True),
        ({"torque": "b*cos(theta)", "parameters": {"b": 0}}, False),
        ({"torque": "1"}, False),
        ({"law": "cross + 0.3*dot"}, False),
        ({"potential": "15*(x - 0.2*sin(pi*y))**2"}, False),
        ({"potential": "sin(y) + sin(2*y + 1)"}, True),
        ({"torque": "1", "potential": "x"}, True),
        ({"torque": "cos(theta)*(abs(x - 300) < 1e-6)"}, True),
        ({"potential": "max(y - 50, 0)**2"}, True),
        ({"potential": "max(y - 50, 0)**2 + max(-50 - y, 0)**2"}, False),
        ({"potential": "exp(-(y - 1)**2) + exp(-(1 + y)**2) + x**3"}, False),
        ({"potential": "abs(y % 2 - 1) + (mod(y + 2, 4) - 2)**2"}, False),
        ({"potential": "min(y % 2, 3*(2 - y % 2))"}, True),
        ({"torque": "cos(2*theta + 0.3) + x*cos(theta)"}, False),
        ({"torque": "x*sin(theta)*(x > 0)", "law": "asin(cross/hypot(cross, dot))"}, False),
    ],
)
def test_which_terms_tell_the_two_directions_apart(terms, differ):
    assert Model(tau=1, **terms).has_two_times == differ


@settings(max_examples=150)
@given(
    smooth, st.sampled_from(["{0}", "{0} + {1}", "({0}) * ({1})", "max({0}, {1})", "{0} - ({1})"])
)
def test_directions_are_called_alike_only_if_they_are(text, form):
    potential = form.format(text, re.sub(r"\by\b", "(-y)", text))
    x, y = np.random.default_rng(1).uniform(-3, 3, (2, 50))
    here, mirrored, turned = (
        evaluate(parse(potential), {"x": a, "y": b}) for a, b in ((x, y), (x, -y), (-x, -y))
    )
    if not Model.stored({"tau": 1, "potential": potential}).has_two_times:
        assert np.allclose(here, mirrored) or np.allclose(here, turned)


def test_a_comment_ends_with_its_own_line():
    typed = "0.5*cos(theta)   # the gradient\n+ 2*sin(2*theta)\n"
    assert Model(tau=1, torque=typed) == Model(tau=1, torque="0.5*cos(theta) + 2*sin(2*theta)")


@pytest.mark.parametrize(
    ("terms", "least", "most"),
    [
        ({"potential": "500*x**2"}, 1000, 1001),
        # A cell stalls at x = 1, where the stiffness is 7; it never meets the steeper parts.
        ({"potential": "x**8/8"}, 6, 9),
        ({"potential": "exp(50*(abs(y) - 2))"}, 45, 110),
        ({"potential": "abs(x)/2"}, 1, 1),
        ({"torque": "300*cos(theta)"}, 295, 300),
        ({"law": "200*cross"}, 195, 200),
    ],
)
def test_the_pilot_meets_the_rates_that_a_cell_would(terms, least, most):
    assert least <= max(limits.rates(Model(tau=1, kappa=0, **terms)).values()) <= most


@pytest.mark.parametrize(
    ("potential", "place", "least", "most"),
    [
        ("1e5*max(x - 25, 0)**2", 25 + 5e-6, 2e5, 2e5),
        ("tanh(1e4*(y - 3))", 3.0001j, 6e7, 7e7),
        ("5*abs(x) + x**2", 0, 2, 2),  # exactly on a kink
        ("5*hypot(x, y)", 0, 0, 1),
        ("5*hypot(x, y)", 1e-5 + 2e-5j, 0, 100),  # a cell that chatters at the tip of a cone
    ],
)
def test_a_wall_is_stiff_where_a_cell_meets_it_and_a_kink_is_not(potential, place, least, most):
    model = Model(tau=1, kappa=0, potential=potential)
    (met,) = rates.at_places(model, model.numbers(), np.array([place], complex), dt=1e-3)
    assert least <= met.rate <= most


def test_a_step_too_long_for_a_typed_term_is_refused_by_its_name():
    with pytest.raises(InputError, match=r"dt: unstable, as the potential's.*use dt = 0.0002"):
        Run(model=Model(tau=1, kappa=0, potential="500*x**2"), time=1, dt=1e-3)


@settings(max_examples=60)
@given(
    kappa_cell=st.sampled_from([1, 100, 2400, 7777]),
    tau=st.floats(1e-4, 10),
    pattern=st.sampled_from([{"geometry": "box"}, {"geometry": "ring", "kappa": 333}, {}]),
    terms=st.sampled_from([{}, {"pair_force": "(2/r)**13", "reach": 2.5}, {"torque": "999"}]),
)
def test_an_automatic_step_is_neither_refused_nor_coarse(kappa_cell, tau, pattern, terms):
    model = Model(tau=tau, cells=9, density=0.5, kappa_cell=kappa_cell, **pattern, **terms)
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        dt = Run(model=model, time=1, dt="auto").dt
    assert dt == 1e-3 or max(limits.rates(model).values()) * dt > 0.09
