"""A camera's sensor as its file describes it: what `formats` hands to `develop`. Facts only, no arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.picture import Shot


class Area(NamedTuple):
    """A rectangle of sites within the sensor's frame, before it is turned upright."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Camera:
    """What the one, three or four channels of a sensor mean."""

    response: Float64
    """From XYZ to the channels before white balance, channels x 3."""
    as_shot: Float64 | None
    """The camera's own white balance, a gain for each channel."""
    measured: bool
    """False if the response is only assumed from the filters' colours."""


@dataclass(frozen=True)
class Warp:
    """Where in the frame each pixel of a corrected picture lies, as DNG's WarpRectilinear gives it."""

    planes: tuple[tuple[float, ...], ...]
    """For each channel, or one for all: four radial terms, then two tangential ones."""
    centre: tuple[float, float]
    """x and y, as fractions of the frame."""


class Interpolation(Protocol):
    def __call__(
        self, sensor: "Sensor", gains: Float64, name: str, half: bool, threads: int
    ) -> tuple[Array, Float64]:
        """Another program's demosaic of this sensor, whose counts and levels may have been changed.

        Returns white-balanced uint16 channels, and the share of 65535 at which each saturates.
        """


@dataclass(frozen=True)
class Sensor:
    counts: Array
    """The active area as stored, uint16 or float32, possibly a read-only view of the file. Height x width if
    a site has one value, and otherwise height x width x channels."""
    pattern: Array | None
    """The channel of each site in the mosaic's repeating block. None if there is no such block."""
    black: Float64
    """The count for no light: a block that repeats over `counts`, with as many dimensions."""
    white: float
    """The count at saturation. Floats may pass it."""
    camera: Camera
    shot: Shot
    frame: tuple[int, int]
    """Height and width in sites. Only on Fujifilm's diagonal sensors is this not the shape of `counts`."""
    crop: Area
    """What `frame.crop = "basic"` shows."""
    interpolation: Interpolation
    is_plain: bool
    """Whether the counts, pattern and levels are all there is to know. If not, only `interpolation` will do."""
    camera_crop: Area | None = None
    """What `frame.crop = "camera"` shows, with an aspect ratio chosen in the camera. None is `crop`."""
    full_crop: Area | None = None
    """What `frame.crop = "full"` shows, without one. None is `crop`."""
    orientation: int = 1
    dead_value: int | None = None
    """The count that marks a site as dead."""
    shading: Float32 | None = None
    """Gains that undo the lens's shading: for each channel a grid over the frame, from edge to edge."""
    warps: tuple[Warp, ...] = ()
    noise: tuple[tuple[float, float], ...] = ()
    """For each channel, or one for all: a signal x from 0 to 1 has the variance x * first + second."""
    warnings: tuple[str, ...] = ()
    """Notices for the user, without the file's name."""

    @property
    def channels(self) -> int:
        return len(self.camera.response)
