"""From a raw file to a description of its sensor."""

from dataclasses import replace

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.sensor import Sensor
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw import libraw
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.dng import Instructions
from filmic_cli.formats.raw.mapped import Mapped
from filmic_cli.formats.raw.tiles import Tiles
from filmic_cli.formats.raw.unpacked import describe
from filmic_cli.formats.source import ReadOptions, Source


def read(source: Source, options: ReadOptions) -> Sensor:
    try:
        container = Container.of(source)
        container.check()
        dng = Instructions.of(container)
        return _in_place(container, dng, options.threads) or _decoded(container, dng, options.threads)
    except IfdError as error:
        raise source.error(f"damaged: {error}") from error


def _in_place(container: Container, dng: Instructions, threads: int) -> Sensor | None:
    if not (mapped := Mapped.of(container)):
        return None
    with libraw.unpacked_excerpt(container, mapped.excerpt) as raw:
        if raw is None or not mapped.agrees_with(raw):
            return None
        sensor = describe(raw, container, dng, threads, mapped.counts)

    def interpolation(
        sensor: Sensor, gains: Float64, name: str, half: bool, threads: int
    ) -> tuple[Array, Float64]:
        return _decoded(container, dng, threads).interpolation(sensor, gains, name, half, threads)

    return replace(sensor, interpolation=interpolation) if sensor.is_plain else None


def _decoded(container: Container, dng: Instructions, threads: int) -> Sensor:
    if tiles := Tiles.of(container):
        with libraw.unpacked_excerpt(container, tiles.excerpt()) as raw:
            if raw is not None and tiles.complete(raw, threads):
                return describe(raw, container, dng, threads)
    with libraw.unpacked(container, threads) as raw:
        return describe(raw, container, dng, threads)
