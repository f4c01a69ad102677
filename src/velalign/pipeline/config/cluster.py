"""The keys of `cluster:`."""

from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section


class Cluster(Section):
    """The limits of a cluster's queue. Changing them reruns nothing."""

    max_minutes: v.Count = 1440
    """The most wall-clock minutes that a job asks for. A longer one takes several submissions."""
    max_threads: v.Count = 2
    """The most cores that a job asks for. Only jobs of over half an hour ask for more than one."""
