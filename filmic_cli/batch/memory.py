"""How much memory a worker needs, guessed without opening its file. A job that is killed is tried again alone."""

import os
from typing import TYPE_CHECKING

from filmic_cli.batch.executor import Task, jobs_in

if TYPE_CHECKING:
    from filmic_cli.preset.schema import Preset

_WORKER_BYTES = 100 << 20  # the interpreter, and the bands on their way through
# The pixels in a byte of the file at its usual compression, and the bytes that each takes once it is decoded.
_RAW = (1.2, 3)
_INPUTS = {
    ".pfm": (1 / 12, 4),
    ".png": (0.7, 6),
    **dict.fromkeys((".tif", ".tiff"), (0.3, 6)),
    **dict.fromkeys((".exr", ".hdr", ".rgbe", ".xyze"), (0.33, 16)),
    **dict.fromkeys((".jpg", ".jpeg"), (4, 4)),
    **dict.fromkeys((".webp", ".avif"), (12, 8)),
}
_WRITERS = {"ultrahdr": 12, "webp": 8, "avif": 20}  # bytes for each pixel; the others write band by band
_HELD_FOR_METERING = 8


def memory_needed(task: Task) -> int:
    """In bytes. The outputs of one input are made one after another."""
    density, decoded = _INPUTS.get(os.path.splitext(task.input.path)[1].lower(), _RAW)
    pixels = task.input.size * density
    outputs = [_for_output(job.preset, pixels) for job in jobs_in(task)]
    return round(_WORKER_BYTES + pixels * decoded + max(outputs, default=0))


def _for_output(preset: "Preset", pixels: float) -> float:
    size = preset.output.size
    written = min(pixels, size**2) if isinstance(size, int) else pixels
    held = pixels * _HELD_FOR_METERING * (preset.scene.method in ("robust", "picker"))
    return held + written * _WRITERS.get(preset.output.format, 0)
