"""The movie of one run."""

from velalign.pipeline.job import Job
from velalign.plotting.viewing.frames import Frames
from velalign.plotting.viewing.movie import write_movie


def main(job: Job) -> None:
    write_movie(Frames(job.runs[0]), job.output.gif)
