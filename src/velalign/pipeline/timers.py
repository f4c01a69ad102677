"""A workaround for Snakemake 9.27, whose scheduler gains a repeating timer with each finished job.

Each timer weighs all the waiting jobs again every second, which in a large sweep fills a core.
A longer `--max-jobs-per-timespan` would only thin them out, and would delay every exit.
"""

import inspect
import time
from typing import Any


def limit_timers(scheduler: Any) -> None:
    """Drop a timer that closely follows an equal one. The user's limit on jobs still holds.

    This uses an internal of Snakemake, and does nothing if that has moved or changed.
    """
    set_timer = getattr(scheduler, "_schedule_reevalutation", None)  # Snakemake's spelling
    if not callable(set_timer) or list(inspect.signature(set_timer).parameters) != ["delay"]:
        return
    pending_until: dict[float, float] = {}

    def unless_pending(delay: float) -> None:
        # Half the delay, so that a timer which a coarse clock fires early is still renewed.
        if (now := time.monotonic()) >= pending_until.get(delay, now):
            pending_until[delay] = now + delay / 2
            set_timer(delay)

    scheduler._schedule_reevalutation = unless_pending
