"""How a picture is being developed, which every step may need to know whatever its settings."""

from collections.abc import Callable, Hashable
from typing import Any, Literal, TypeVar

from filmic_cli.base.raster import Raster, held
from filmic_cli.base.record import record

Meter = Literal["glance", "grid", "all"]
Value = TypeVar("Value")


@record
class Work:
    meter: Meter = "glance"
    """What the meter reads of a raw file: a glance at its mosaic, a grid of its developed pixels, or all of them."""
    threads: int = 1
    cache: dict[Hashable, Any] | None = None
    """Where slow results wait for the next output of the same file and `input` section, if there is one."""
    is_rendered: bool = False
    """The pixels are sure to be wanted, and not only the meter's reading, so a spare thread may start on them."""
    framed_pixels: int = 0
    """How many a raw file has once it is cropped, at full size."""
    shrinks: float = 1.0
    """How many times smaller than that its output will be, along a side."""
    exact_shape: tuple[int, int] | None = None
    """The height and width of that output, if the user named its shape, which must not be a pixel off."""

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if self.cache is None:
            return make()
        if key not in self.cache:
            self.cache[key] = make()
        value: Value = self.cache[key]
        return value

    def reused(self, key: Hashable, raster: Raster) -> Raster:
        """`key` must name all else that the pixels depend on."""
        return raster if self.cache is None else self.once(key, lambda: held(raster, self.threads))
