"""Comparing experimental conditions, with the replicate as the unit.

`statistics` has the tests, `conditions` chooses among them, and `study` applies them to
every quantity.
"""

from velalign.tracks.quantities import KINDS, MODEL_FREE, QUANTITIES

# The quantities in each panel that `show` can name: a measure has one for each surface.
_OF_MEASURES = {
    measure: [key for kind in KINDS[::-1] if (key := f"measured.{kind}.{measure}") in QUANTITIES]
    for measure in MODEL_FREE
}
PANELS = {
    **{measure: keys for measure, keys in _OF_MEASURES.items() if keys},
    "persistence_ratio": ["measured.persistence_ratio"],
    "v0": ["speed"],
    **{key: [key] for key in ("persistence_time", "tau", "alignment_time", "reversal_rate")},
}
