"""GIF and MP4, through the ffmpeg that pip installs. One frame is in memory at a time."""

import itertools
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg

from velalign.base.errors import InputError, positive, whole
from velalign.base.files import atomic
from velalign.plotting.viewing.frames import Frames
from velalign.plotting.viewing.scene import Scene

# A GIF's palette comes from its first frame, whose key has every colour. One made from all frames
# would hold them all in memory.
_PALETTE = (
    "split[a][b];[a]trim=end_frame=1,palettegen=max_colors=64[p];[b][p]paletteuse=dither=none"
)
ENCODINGS = {
    ".gif": ["-filter_complex", _PALETTE, "-f", "gif"],
    ".mp4": ["-c:v", "libx264", "-preset", "fast", "-pix_fmt", "yuv420p", "-f", "mp4"],
}
FEWEST_PIXELS = 200
MOST_PIXELS = 4096
SLOWEST = 0.1  # frames a second
FASTEST = 50  # viewers slow a faster GIF down


def _ffmpeg() -> str:
    try:
        return imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise OSError("imageio-ffmpeg has no ffmpeg for this machine; install ffmpeg") from None


def _encode(pictures: Iterable[memoryview], options: list[str], out: Path) -> int:
    """imageio_ffmpeg's own writer ignores ffmpeg's exit status, and so a full disk."""
    count = 0
    with atomic(out) as partial, tempfile.TemporaryFile() as log:
        command = [_ffmpeg(), "-loglevel", "error", *options, "-threads", "1", f"file:{partial}"]
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as encoder,
        ):
            assert encoder.stdin
            for picture in pictures:
                encoder.stdin.write(picture)
                count += 1
        if status := encoder.wait():
            log.seek(0)
            reason = log.readline().decode(errors="replace").strip() or f"status {status}"
            raise OSError(f"{out}: ffmpeg could not write it ({reason})")
    return count


def write_movie(frames: Frames, out: Path, *, fps: float = 20, pixels: int | None = None) -> int:
    """Gives the number of frames."""
    if out.suffix.lower() not in ENCODINGS:
        raise InputError(f"{out.name} must end in {' or '.join(ENCODINGS)}", "out")
    if not SLOWEST <= positive(fps, "fps") <= FASTEST:
        raise InputError(f"must be from {SLOWEST} to {FASTEST}, not {fps:g}", "fps")
    if pixels is not None:
        whole(pixels, "pixels", FEWEST_PIXELS, MOST_PIXELS)
    scene = Scene(frames.run.model, pixels)
    pictures = map(scene.picture, frames)
    first = next(pictures)  # so that a damaged run or an empty choice fails before ffmpeg starts
    width, height = scene.size
    raw = ["-f", "rawvideo", "-pix_fmt", "rgba", "-s", f"{width}x{height}", "-r", str(fps)]
    options = [*raw, "-i", "pipe:", *ENCODINGS[out.suffix.lower()]]
    return _encode(itertools.chain([first], pictures), options, out)
