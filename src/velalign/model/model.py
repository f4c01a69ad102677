"""`Model`: settings that have been checked, and completed with what follows from them."""

import dataclasses
import math
from dataclasses import InitVar, dataclass
from functools import partial
from typing import Any

from velalign.base.errors import InputError
from velalign.model import limits, symmetry, term_checks
from velalign.model.declaration import check_settings, declared
from velalign.model.patterns import PATTERNS, outlines
from velalign.model.patterns.pattern import ROUNDING
from velalign.model.settings import MAX_CELLS, ModelSettings
from velalign.model.system import System, settings_of

DEFAULT_REACH = 2.4  # radii, as in Szabó et al., Phys. Rev. E 74, 061908 (2006)
SETTINGS = declared(ModelSettings)
# The settings that only some geometries take, with the names of those.
GEOMETRIES_TAKING = {
    name: geometries
    for name in SETTINGS
    if (geometries := [it for it, kind in PATTERNS.items() if name in settings_of(kind)])
}


class _CountedCells(int):
    """A number of cells that follows from the density. It is not the object of an equal literal."""


@dataclass(frozen=True, kw_only=True)
class Model(System):
    """The physics: cells that crawl along their polarity p, which aligns with their velocity v.

        dr/dt = v = p + forces        dθ/dt = law(p, v)/τ + torques + noise

    Lengths are in units of v0 P and times in units of P, where a free cell has the speed v0 and
    forgets its direction in the time P. The paper's model needs only `tau`, the alignment time,
    with `kappa` for the stiffness of a trap or `width` for hard walls:

    >>> velalign.Model(tau=0.3).kappa
    1000.0

    Other settings give other patterns, many cells, and terms of your own:

    >>> velalign.Model(tau=0.3, geometry="disc", pattern_radius=5.5, density=0.63).cells
    19
    >>> biased = velalign.Model(tau=0.3, torque="b * cos(theta)", parameters={"b": 0.2})

    docs/reference.md and `velalign simulate --help` describe every setting. A model cannot be
    changed, but `dataclasses.replace` gives the one that other settings would have built.
    """

    __slots__ = ("_given",)  # outside `vars(model)`, which holds the settings alone

    # `dataclasses.replace` reads each argument from the model that it copies; see `_original`.
    _original: InitVar[Any] = dataclasses.field(default=None, repr=False)

    def __post_init__(self, original: "Model | None") -> None:
        if original is not None:
            self._forget_what_was_derived(original)
        is_mask = outlines.names_a_mask(self.shape)
        check_settings(self)
        self._set("_given", dict(vars(self)))
        self._settle_tau()
        self._settle_reaches()
        self._refuse_settings_of_other_geometries()
        self._settle_pattern(is_mask)
        limits.check_resolution(self)
        term_checks.check_mixture(self)
        term_checks.check_formulas(self)
        self._check_room()
        limits.check_attraction(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Model, **self._given), ()  # type: ignore[attr-defined]

    @property
    def has_two_times(self) -> bool:
        """Whether heading along +y differs from heading along -y, so that each has its own time."""
        return self.is_typed and not symmetry.directions_are_alike(self)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _forget_what_was_derived(self, original: Any) -> None:
        """Take a setting that was merely copied from the original as the original was given it."""
        for name, given in original._given.items():
            if getattr(self, name) is getattr(original, name):
                self._set(name, given)

    def _settle_tau(self) -> None:
        if self.tau is None:
            own = [kind.get("tau") for kind in self.kinds.values()]
            if not own or None in own:
                raise InputError("is needed: the alignment time, which is 0.3 in the paper", "tau")
            self._set("tau", own[0] + 0.0)

    def _settle_reaches(self) -> None:
        """A reach without its term is dropped, so that it cannot keep equal models apart."""
        reach, diameter = self.attraction_reach, 2 * self.sizes.largest
        if reach is None:
            reach = DEFAULT_REACH * self.sizes.largest
        elif reach <= diameter:
            reason = f"is a distance between centres, so it must exceed the diameter, {diameter:g}"
            raise InputError(f"{reason}, not {reach:g}", "attraction_reach")
        self._set("attraction_reach", reach if self.attraction else None)
        if not self.has_pair_terms:
            self._set("reach", None)
        elif self.reach is None:
            reason = "is needed for a pair force or torque: the distance between centres"
            raise InputError(f"{reason} within which it acts", "reach")

    def _refuse_settings_of_other_geometries(self) -> None:
        for name, geometries in GEOMETRIES_TAKING.items():
            if self.geometry not in geometries and getattr(self, name) != SETTINGS[name].default:
                raise InputError(
                    f"is for a {' or a '.join(geometries)}, and has no effect on a "
                    f"{self.geometry}; leave it out, or change the geometry",
                    name,
                )

    def _settle_pattern(self, is_mask: bool) -> None:
        """Complete the geometry's settings, and find the cells or the size from the density."""
        kind = PATTERNS[self.geometry]
        size = kind.size_setting
        size_is_open = self.density is not None and getattr(self, size) is None
        size_follows = size_is_open and self.cells > 1
        if size_follows:
            self._set(size, 1.0)  # until the other settings are complete
        elif is_mask and self.pixel_size is None:
            raise InputError("is needed for a mask: the length of a pixel, in v0 P", "pixel_size")
        elif size_is_open and not kind.has_own_size:
            words = size.replace("_", " ")
            raise InputError(f"needs a {words}, or a number of cells above 1", "density")
        for name, value in kind.completed(**vars(self)).items():
            self._set(name, value)
        if self.density is None:
            return
        if size_follows:
            needed = self.pattern.size_holding(self.cells / self.density)
            self._set(size, SETTINGS[size].check(needed, size))
        else:
            self._count_cells(self.density * self.pattern.cells_at_unit_density)

    def _count_cells(self, exact: float) -> None:
        if math.isnan(exact):
            raise InputError("has no meaning in a round trap; give the number of cells", "density")
        if not 0.5 < exact < MAX_CELLS + 0.5:
            reason = f"gives {exact:.3g} cells, and 1 to {MAX_CELLS:,} are possible"
            raise InputError(f"{reason}; change it or the size", "density")
        if self.cells not in (1, round(exact)):
            reason = f"gives {round(exact)} cells, not {self.cells}"
            raise InputError(f"{reason}; give two of cells, density and size", "density")
        self._set("cells", _CountedCells(round(exact)))

    def _check_room(self) -> None:
        pattern = self.pattern
        length_matters = self.has_repulsion or self.density or "length" in self.typed_names
        if pattern.has_axis and self.length and not length_matters:
            raise InputError("has no effect on one cell unless the channel has ends", "length")
        try:
            pattern.check_room()
        except InputError as error:
            if self.density is None or self.cells == 1:
                raise
            cells = f"{self.cells} cells of radius {self.sizes.mean:g}"
            reason = f"at {self.density:g}, {cells} cannot fit in this {self.geometry}; lower it"
            raise InputError(reason, "density") from error
        least = 2 * self.cutoff
        if self.cells > 1 and 0 < max(pattern.periods) < least * (1 - ROUNDING):
            reason = "is so short that two cells would meet on both sides at once"
            raise InputError(f"{reason}; use {least:g} or more", "length")


# A model is its own original. So `replace` hands the old model to the new one, which can then tell
# what the user gave from what was derived, while a model that is built afresh gets None.
Model._original = property(lambda model: model)  # type: ignore[attr-defined]
