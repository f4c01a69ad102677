"""Moving one cell inside a kernel, with all that `Workspace` declares to be its own."""

from typing import Any

from numba import types
from numba.core import cgutils

from velalign.simulation.engine.lanes import intrinsic
from velalign.simulation.workspace import FIELDS, Role


def _transfer(roles: set[Role], both_ways: bool) -> Any:
    """A function of (workspace, stride, source, target), in which the last two are places."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        work, stride, *places = values
        for index, field in enumerate(FIELDS.values()):
            if field.role in roles:
                array = builder.extract_value(work, index)
                with cgutils.for_range(builder, stride.type(field.rows)) as row:
                    start = builder.gep(array, [builder.mul(row.index, stride)])
                    source, target = (builder.gep(start, [place]) for place in places)
                    moved = builder.load(source)
                    if both_ways:
                        builder.store(builder.load(target), source)
                    builder.store(moved, target)
        return context.get_dummy_value()

    @intrinsic
    def transfer(_: Any, work: Any, stride: Any, source: Any, target: Any) -> Any:
        return types.none(work, types.int64, types.int64, types.int64), lower

    return transfer


swap = _transfer({Role.STATE, Role.SELF}, both_ways=True)
clone = _transfer({Role.STATE}, both_ways=False)
# On a disc or a ring, `clone` holds only at the start of a block. This holds at any step.
clone_settled = _transfer({Role.STATE, Role.SETTLED}, both_ways=False)
