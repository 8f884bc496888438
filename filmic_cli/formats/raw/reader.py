"""From a raw file to a description of its sensor: a DNG by its own tags, and a maker's format by LibRaw."""

from filmic_cli.base.parallel import meanwhile
from filmic_cli.base.sensor import Sensor
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.source import ReadOptions, Source


def read(source: Source, options: ReadOptions) -> Sensor:
    try:
        container = Container.of(source)
        container.check()
        if not container.is_dng:
            return _by_libraw(container, options)
        from filmic_cli.formats.raw.dng import reader as dng

        if tags := dng.Tags.of(container):
            return dng.read(source, tags, options.threads)
        return dng.amended(_by_libraw(container, options), container)
    except IfdError as error:
        raise source.error(f"damaged: {error}") from error


def _by_libraw(container: Container, options: ReadOptions) -> Sensor:
    """It is given the bytes, since it cannot spell every name."""

    def read_whole() -> bytes:
        with container.source.stream() as stream:
            return stream.read()

    content = meanwhile(read_whole, options.threads)
    from filmic_cli.formats.raw import libraw, unpacked

    with libraw.unpacked(container, content, options) as raw:
        return unpacked.describe(raw, container)
