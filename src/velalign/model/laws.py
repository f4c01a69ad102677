"""The set of alignment laws, each with its torque in plain arithmetic.

A torque takes p × v and p · v, so |v| is their hypotenuse. It is not called without a velocity.
The kernel's formulas are in `simulation/pieces.py`, and the tests hold them to these.
"""

import math
from collections.abc import Callable

TORQUES: dict[str, Callable[[float, float], float]] = {
    "arcsin": lambda cross, dot: math.asin(cross / math.hypot(cross, dot)),
    "sine": lambda cross, dot: cross / math.hypot(cross, dot),
    "cross": lambda cross, dot: cross,
    "none": lambda cross, dot: 0.0,
}
LAWS = tuple(name for name in TORQUES if name != "none")  # those that align
