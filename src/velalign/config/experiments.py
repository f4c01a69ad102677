"""The keys of each condition under `experiments:`."""

import hashlib
from pathlib import Path
from typing import Self

from pydantic import model_validator

from velalign.config import values as v
from velalign.config.values import Section
from velalign.errors import InputError


class Experiment(Section):
    confined: v.Files = []
    free: v.Files = []
    persistence: v.OptionalPositive = None
    width: v.OptionalPositive = None
    end_margin: v.OptionalPositive = None
    law: v.Law = "arcsin"
    pixel_size: v.OptionalPositive = None
    frame_interval: v.OptionalPositive = None
    length_unit: str | None = None
    time_unit: str | None = None
    track_column: str | None = None
    time_column: str | None = None
    frame_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None

    @model_validator(mode="after")
    def _gives_the_persistence_once(self) -> Self:
        if not self.free and not (self.confined and self.persistence):
            raise InputError("needs `free` tracks, or `confined` ones and a `persistence`")
        if self.free and self.persistence:
            raise InputError("give `free` tracks or a `persistence`, not both")
        return self

    def checksums(self, key: str) -> dict[str, str]:
        files = [Path(name) for name in (*self.confined, *self.free)]
        for file in files:
            if not file.is_file():
                raise InputError(f"{key}: there is no file {file}; paths start at {Path.cwd()}")
        return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
