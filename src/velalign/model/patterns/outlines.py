"""The checks on the setting `shape`."""

from velalign.inputs.shapes import as_wkt, names_a_mask, polygon_of

__all__ = ["as_wkt", "names_a_mask", "polygon_of"]
