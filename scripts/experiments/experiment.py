"""`velalign infer` for one condition or replicate under `experiments:`."""

import re

from velalign.base.console import to_json
from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline.config.experiments import InferOptions, ReadingKeys, analysis_key
from velalign.pipeline.job import Job
from velalign.tracks.inference.files import infer_from_files
from velalign.tracks.page import write_report
from velalign.tracks.pooling import digests


def with_keys_for_flags(text: str) -> str:
    """Advice for the command line, as it applies to the config."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        if name not in InferOptions.model_fields:
            return flag[0]
        if InferOptions.model_fields[name].annotation is bool:
            return f"{name}: true"
        return f"{name}:"

    return re.sub(r"(?<![\w/-])--([a-z-]+[a-z])", key, text)


def main(job: Job) -> None:
    """Write one analysis's page, its tables and summary.json."""
    options = dict(job.params.options)
    confined = options.pop("confined")
    free = options.pop("free")
    reading = {key: options.pop(key) for key in ReadingKeys.model_fields}
    try:
        inference = infer_from_files(confined, free, reading, **options)
    except InputError as error:
        key = ".".join(filter(None, [analysis_key(*job.params.names), error.option]))
        raise InputError(f"{key}: {with_keys_for_flags(error.reason)}") from None
    write_report(inference, job.output.page.parent, ", ".join(filter(None, job.params.names)))
    # These show when two replicates were given the same cells.
    sources = {"track_digests": {kind: digests(each) for kind, each in inference.tracks.items()}}
    write_text(job.output.summary, to_json(inference.summary() | sources))
