"""Names of stored results. They show what sets a run apart, and end in a digest of all of it."""

import re

from velalign.base import sources
from velalign.base.digests import digest
from velalign.model import Model, Run, points
from velalign.model.declaration import declared
from velalign.model.run import PAPER_DT

RUN = "tau{tau}_{confinement}_seed{seed}_{settings}_{digest}"
POINT = "tau{tau}_{confinement}_{settings}_{digest}"
_SHOWN_ELSEWHERE = {"model", "tau", "kappa", "width", "geometry", "pattern_radius", "shape", "seed"}
_DERIVED = {"replicas", "burn_in", "attraction_reach", "auto_dt", "auto_burn_in"}
LONGEST_SETTINGS = 140


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def unusual(settings: Model | Run) -> dict[str, object]:
    """The settings that are not at their defaults, with none of the text that a user typed."""
    if isinstance(settings, Model):
        found = points.name_parts(settings)
    else:
        found = {
            name: value
            for name, setting in declared(Run).items()
            if (value := getattr(settings, name)) != setting.default
        }
        if settings.dt == PAPER_DT:
            del found["dt"]
        if isinstance(settings.start, dict):
            found["start"] = True
    return {name: found[name] for name in found if name not in _SHOWN_ELSEWHERE | _DERIVED}


def _setting_text(name: str, value: object) -> str:
    if isinstance(value, str):
        return f"{name}-{value}"
    if value is True:
        return name
    return f"{name}{value:g}".replace("e+", "e")


def named(pattern: str, model: Model, settings: dict[str, object], *identity: str) -> str:
    """Fill in RUN or POINT. `settings` show beside the model's, and `identity` is digested."""
    shown = "_".join(_setting_text(*item) for item in (unusual(model) | settings).items())
    return pattern.format(
        tau=number_text(model.tau),
        confinement=model.pattern.label.replace("_", "-"),
        settings=shown[:LONGEST_SETTINGS],
        digest=digest(*identity),
    )


def run_name(run: Run) -> str:
    """Changes with the run's settings, and with the code that decides its numbers."""
    pattern = RUN.replace("{seed}", str(run.seed))
    return named(
        pattern, run.model, unusual(run.as_requested()), run.request_json(), sources.RUN.digest()
    )


def folder_name(text: str) -> str:
    """A user's name for something, made safe as a folder's without two names colliding."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    if safe == text == text.lower():  # some file systems ignore case
        return text
    return f"{safe}_{digest(text)[:6]}"
