"""`velalign infer` for one condition under `experiments:`."""

from velalign import infer, read_tracks
from velalign.cli.output import to_json
from velalign.files import write_text
from velalign.pipeline.job import Job
from velalign.tracks.page import write_report

INFERENCE_KEYS = ("persistence", "width", "end_margin", "law")


def main(job: Job) -> None:
    options = dict(job.params.options)
    files = options.pop("confined"), options.pop("free")
    settings = {key: options.pop(key) for key in INFERENCE_KEYS}
    confined, free = (read_tracks(paths, **options) if paths else None for paths in files)
    inference = infer(confined=confined, free=free, **settings)
    folder = job.output.page.parent
    write_report(inference, folder, job.params.title)
    write_text(folder / "summary.json", to_json(inference.summary()))
