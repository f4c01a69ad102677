"""`velalign infer` for one condition or replicate under `experiments:`."""

import hashlib
import inspect
import re

from velalign.base.console import to_json
from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline.config.experiments import GROUPS, InferOptions, analysis_key
from velalign.pipeline.job import Job
from velalign.tracks.data import Tracks
from velalign.tracks.inference import infer
from velalign.tracks.page import write_report
from velalign.tracks.reading import read_tracks


def digests(tracks: Tracks) -> list[str]:
    """One for each movie, which shows when two replicates were given the same cells."""
    movies = tracks.points.groupby("field")["x"]
    return [hashlib.sha256(x.to_numpy().tobytes()).hexdigest()[:16] for _, x in movies]


def with_keys_for_flags(text: str) -> str:
    """Advice for the command line, as it applies to the config."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        if name not in InferOptions.model_fields:
            return flag[0]
        return f"{name}: true" if InferOptions.model_fields[name].annotation is bool else f"{name}:"

    return re.sub(r"(?<![\w/-])--([a-z-]+[a-z])", key, text)


def main(job: Job) -> None:
    options = dict(job.params.options)
    files = {group: options.pop(group) for group in GROUPS}
    reading = {k: options.pop(k) for k in inspect.signature(read_tracks).parameters if k in options}
    try:
        tracks = {group: read_tracks(paths, **reading) for group, paths in files.items() if paths}
        inference = infer(confined=tracks.get("confined"), free=tracks.get("free"), **options)
    except InputError as error:
        key = ".".join(filter(None, [analysis_key(*job.params.names), error.option]))
        raise InputError(f"{key}: {with_keys_for_flags(error.reason)}") from None
    write_report(inference, job.output.page.parent, ", ".join(filter(None, job.params.names)))
    sources = {"track_digests": {group: digests(each) for group, each in tracks.items()}}
    write_text(job.output.summary, to_json(inference.summary() | sources))
