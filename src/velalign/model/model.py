"""`Model`: the settings that were given, completed with what follows from them, and checked."""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from velalign.base.errors import InputError
from velalign.inputs.shapes import names_a_mask
from velalign.model import checks, network, network_input, symmetry
from velalign.model.declaration import MAX_CELLS, check_settings
from velalign.model.patterns import PATTERNS
from velalign.model.settings import SETTINGS, ModelSettings
from velalign.model.system import System

DEFAULT_REACH = 2.4  # radii, as in Szabó et al., Phys. Rev. E 74, 061908 (2006)
# The least force, in units of a cell's own, with which the default repulsion resists an overlap of
# one radius. The paper's stiffness gives this to a radius of 0.2.
LEAST_FIRMNESS = 20.0


@dataclasses.dataclass
class _Given:
    given: Mapping[str, Any]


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
    _given: dict[str, Any] | None
    __signature__ = inspect.signature(ModelSettings)
    # `dataclasses.replace` hands the fields on to the new model. So the only one is what this model
    # was given, and all that followed from it is derived afresh.
    __dataclass_fields__ = _Given.__dataclass_fields__

    def __init__(self, *, given: Mapping[str, Any] | None = None, **changes: Any) -> None:
        self._complete({**(given or {}), **changes})
        checks.check_model(self)

    @classmethod
    def stored(cls, settings: Mapping[str, Any]) -> "Model":
        """The model whose `vars` are `settings`. It was checked when it was first built."""
        model = cls.__new__(cls)
        model._complete({**settings, "network": network_input.frozen(settings.get("network", {}))})
        model._given = None
        return model

    @property
    def given(self) -> dict[str, Any]:
        """The settings that were given. A stored model's are those that the others do not imply."""
        if self._given is None:
            needed = {name: value for name, value in vars(self).items() if name != "cells"}
            needed["cells"] = self.cells  # last, so that a size is taken to follow from the cells
            for name in list(needed):
                others = {other: value for other, value in needed.items() if other != name}
                with suppress(InputError):
                    if Model.stored(others) == self:
                        needed = others
            self._given = needed
        return dict(self._given)

    @property
    def has_two_times(self) -> bool:
        """Whether heading along +y differs from heading along -y, so that each has its own time."""
        return self.is_typed and not symmetry.directions_are_alike(self)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _complete(self, given: Mapping[str, Any]) -> None:
        ModelSettings.__init__(self, **given)
        is_mask = names_a_mask(self.shape)
        check_settings(self, ModelSettings)
        self._given = {name: getattr(self, name) for name in given}
        checks.check_geometry_takes_settings(self)
        self._derive_tau()
        self._derive_reaches()
        if self.network:
            self._derive_from_network()
        self._derive_pattern(is_mask)
        if "kappa_cell" not in given and self.cells > 1:
            firm = LEAST_FIRMNESS * self.speed / min(self.kind_radii)
            self._set("kappa_cell", max(self.kappa_cell, float(f"{firm:.3g}")))

    def _derive_tau(self) -> None:
        if self.tau is None:
            own = [kind.get("tau") for kind in self.kinds.values()]
            if not own or None in own:
                raise InputError("is needed: the alignment time, which is 0.3 in the paper", "tau")
            self._set("tau", own[0])

    def _derive_reaches(self) -> None:
        """A reach without its term is dropped, so that it cannot keep equal models apart."""
        reach = self.attraction_reach
        diameter = 2 * self.sizes.largest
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

    def _derive_from_network(self) -> None:
        """It sets the cells, and the length of a periodic pattern that it wraps around."""
        count = network.count_cells(self.network, self.geometry)
        if count > MAX_CELLS:
            reason = f"has {count:,} cells, and the limit is {MAX_CELLS:,}; make it smaller"
            raise InputError(reason, "network")
        if self.density is not None:
            raise InputError(
                "is set by the network; leave it out, or change the spacing", "density"
            )
        if self.cells not in (1, count):
            raise InputError(f"is set by the network, which has {count:,}; leave it out", "cells")
        self._set("cells", count)
        if self.length is None and self.geometry in ("box", "channel") and not self.ends:
            self._set("length", network.wrapping_length(self.network, self.geometry))

    def _derive_pattern(self, is_mask: bool) -> None:
        """Complete the geometry's settings, and find the cells or the size from the density."""
        kind = PATTERNS[self.geometry]
        size = kind.size_setting
        if self.density is not None and not size:
            raise InputError("has no meaning in open space; give the number of cells", "density")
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
        self._set("cells", round(exact))
