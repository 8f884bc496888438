"""From a raw file to a picture: decode, balance, demosaic, finish, crop and turn."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import rawpy

from filmic_cli.base.arrays import Float32, Float64
from filmic_cli.base.picture import Picture, Shot
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw import highlights, libraw, shading
from filmic_cli.formats.raw.calibration import Calibration, Gains
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.dng import Instructions
from filmic_cli.formats.raw.finish import Finish
from filmic_cli.formats.raw.mapped import Mapped
from filmic_cli.formats.raw.sensor import Sensor
from filmic_cli.formats.raw.tiles import Tiles
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED


def develop(source: Source, options: ReadOptions) -> Picture:
    try:
        container = Container.of(source)
        container.check()
        return _develop(container, Instructions.of(container), options)
    except IfdError as error:
        raise source.error(f"damaged: {error}") from error


def _develop(container: Container, dng: Instructions, options: ReadOptions) -> Picture:
    resolved = {}
    with _opened(container, dng, options) as (raw, sensor):
        camera = Calibration.of(raw, container.is_dng)
        shading_gains, unshaded = _shading(dng, sensor.layout)
        balance = options.white_balance
        if balance == "auto":
            balance = resolved["white_balance"] = _auto_balance(sensor, camera, shading_gains)
        may_reconstruct = options.highlights == "reconstruct" and shading_gains is None
        samples, ceilings, reconstructed = sensor.develop(camera.gains(balance), may_reconstruct)
        shot = _shot(raw, dng, sensor.headroom)

    # Every step scales down to keep its result within 16 bits, and `to_xyz` makes up for it.
    to_xyz = camera.to_xyz * (shot.sensor_white / ceilings.min())
    if shading_gains is not None:
        to_xyz *= shading_gains.max()
        shading_gains /= shading_gains.max()
    mix = None
    if len(ceilings) == 4:
        mix, to_xyz = _three_of_four(to_xyz)
    if not reconstructed:
        Finish(ceilings, options.highlights, shading_gains, mix).apply(samples, options.threads)

    if samples.dtype.kind == "f":
        to_xyz /= 65535
    if len(ceilings) == 1:
        samples = np.broadcast_to(samples, (*samples.shape[:2], 3))
        to_xyz = SPACES["linear-srgb"].to_xyz * to_xyz[1, 0]
    doubts = (MAYBE_ZERO_FILLED,) if container.may_be_zero_filled() else ()
    return Picture(
        sensor.framing.apply(samples[..., :3]),
        to_xyz,
        shot=shot,
        resolved=resolved,
        warnings=doubts + _warnings(options, camera, dng.ignored | unshaded),
    )


@contextmanager
def _opened(
    container: Container, dng: Instructions, options: ReadOptions
) -> Iterator[tuple[rawpy.RawPy, Sensor]]:
    """The file's description and its sensor. LibRaw decodes all of it only if there is no quicker way."""
    if options.demosaic == "best" and dng.dead_value is None and (mapped := Mapped.of(container)):
        with libraw.unpacked_excerpt(container, mapped.excerpt) as raw:
            if raw is not None and mapped.agrees_with(raw):
                sensor = Sensor(raw, container, dng, options, mapped.counts)
                if sensor.is_plain:
                    yield raw, sensor
                    return
    if tiles := Tiles.of(container):
        with libraw.unpacked_excerpt(container, tiles.excerpt()) as raw:
            if raw is not None and tiles.complete(raw, options.threads):
                yield raw, Sensor(raw, container, dng, options)
                return
    with libraw.unpacked(container, options.threads) as raw:
        yield raw, Sensor(raw, container, dng, options)


def _shading(dng: Instructions, layout: shading.Layout) -> tuple[Float32 | None, set[str]]:
    """The lens shading gains, if any, and what had to be left out of them."""
    fitting = [correction for correction in dng.shading if correction.fits(layout)]
    gains = shading.combine(fitting, layout) if fitting else None
    applied = 0 if gains is None else len(fitting)
    return gains, {"gain map"} if applied < len(dng.shading) else set()


def _auto_balance(sensor: Sensor, camera: Calibration, shading_gains: Float32 | None) -> Gains:
    gains = camera.gains("camera")
    samples, ceilings, _ = sensor.preview(gains)
    light = samples / gains
    if shading_gains is not None:
        for axis in (1, 2):
            shading_gains = shading.stretch(shading_gains, axis, samples.shape[axis - 1])
        light *= np.moveaxis(shading_gains, 0, 2)
    return camera.grey_world(light[np.all(samples < 65535 * highlights.SUSPECT * ceilings, axis=2)])


def _three_of_four(to_xyz: Float64) -> tuple[Float64, Float64]:
    """A mix of four channels into a space that holds every real colour, and the way from there to XYZ."""
    space = SPACES["aces2065-1"]
    mix = space.from_xyz @ to_xyz
    largest = mix.clip(0).sum(axis=1).max()
    return mix / largest, space.to_xyz * largest


def _shot(raw: rawpy.RawPy, dng: Instructions, headroom: float) -> Shot:
    stated = (0.0, 0.0, 0.0)
    with suppress(OverflowError, OSError, ValueError):  # rawpy also converts the date, which may be absurd
        stated = (raw.other.shutter_speed, raw.other.aperture, raw.other.iso_speed)
    seconds, f_number, iso = (value if 0 < value < math.inf else None for value in stated)
    return Shot(seconds, f_number, iso or dng.iso, sensor_white=headroom * 2**dng.baseline_exposure)


def _warnings(options: ReadOptions, camera: Calibration, ignored: set[str]) -> tuple[str, ...]:
    warnings = [f"the DNG's {correction} was not applied" for correction in sorted(ignored)]
    if options.space is not None:
        warnings.append("input.space does not apply to camera raw; the camera's own colours were used")
    if camera.is_monochrome:
        if options.white_balance != "camera":
            warnings.append("input.white_balance does not apply to a monochrome sensor")
        return tuple(warnings)
    if not camera.measured:
        warnings.append("no colour matrix is known for this camera, so colours are approximate")
    if options.white_balance == "camera" and camera.as_shot is None:
        warnings.append(
            "the file records no white balance, so daylight was used; try input.white_balance=auto"
        )
    return tuple(warnings)
