"""All that development is told. Each section of keys is declared beside the steps that use it."""

from collections.abc import Callable, Hashable
from dataclasses import field
from typing import Any, Literal, TypeVar

from filmic_cli.base.raster import Raster, held
from filmic_cli.base.record import record
from filmic_cli.develop.detail import Detail
from filmic_cli.develop.framing import Framing
from filmic_cli.develop.input import Input
from filmic_cli.develop.lens import Lens
from filmic_cli.develop.resize import Size

Meter = Literal["glance", "grid", "all"]
Value = TypeVar("Value")


@record
class Settings:
    input: Input = field(default_factory=Input)
    detail: Detail = field(default_factory=Detail)
    lens: Lens = field(default_factory=Lens)
    frame: Framing = field(default_factory=Framing)
    size: Size = "full"
    meter: Meter = "glance"
    """What the meter reads of a raw file: a glance at its mosaic, a grid of its developed pixels, or all of them."""
    threads: int = 1
    kept: dict[Hashable, Any] | None = None
    """Where slow results wait for the next output of the same file, if there is one."""

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if self.kept is None:
            return make()
        if key not in self.kept:
            self.kept[key] = make()
        value: Value = self.kept[key]
        return value

    def reused(self, key: Hashable, raster: Raster) -> Raster:
        """`key` must name all that the pixels depend on, apart from the file."""
        return raster if self.kept is None else self.once(key, lambda: held(raster, self.threads))
