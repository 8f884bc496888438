"""The binary layouts of darktable's parameters: little-endian, four bytes a field, in hex or compressed."""

import base64
import struct
import zlib
from collections.abc import Mapping
from typing import Any, TypeVar

from filmic_cli.base.record import record
from filmic_cli.tools.darktable.history import Module, Unusable

LARGEST_PARAMS = 1 << 16
SHAPES = ("quartic", "cubic", "hyperbolic")  # darktable's "hard", "soft" and "safe"
INTENTS = ("contrasted", "faded", "linear", "optimized")
NORMS = ("none", "max", "luminance", "power", "legacy euclidean", "euclidean")
_NORMAL_BLENDS = (0x01, 0x15, 0x18, 0x19)


@record
class Filmic:
    """What both modules have. Black and white are in EV from grey; the other levels and balance in percent."""

    grey: float
    black: float
    white: float
    target_grey: float
    target_black: float
    target_white: float
    hardness: float
    latitude: float
    contrast: float
    saturation: float
    balance: float


@record
class Filmic2018(Filmic):
    """The `filmic` module. Its latitude is in EV."""

    intent: str
    global_saturation: float = 100
    preserve_color: int = 0


@record
class FilmicRgb(Filmic):
    """The `filmic rgb` module. Its latitude is in percent. The defaults stand where a layout lacks the field."""

    norm: str
    science: int = 3
    """The "color science", numbered as darktable shows it."""
    spline: int = 1
    custom_grey: int = 1
    toe: str = "quartic"
    shoulder: str = "cubic"
    reconstruct_threshold: float | None = None
    reconstruct: int | None = None


@record
class Exposure:
    black: float
    ev: float
    deflicker: int = 0
    compensate_bias: int = 0
    compensate_preservation: int = 0


# Each layout names its fields in order. `_` is a field that has no bearing on the import: the automatic
# hardness switch, for one, only moves the hardness slider, whose value is stored.
_LEVELS = "grey black white"
_CURVE = "_ target_grey target_black target_white hardness latitude contrast saturation"
_RGB_2 = f"{_LEVELS} reconstruct_threshold _ _ _ _ {_CURVE} balance"
_RGB_3 = f"{_RGB_2} _ norm science _ custom_grey _ _ toe shoulder"
_EXPOSURE_5 = "deflicker black ev _ _"
_LAYOUTS: dict[type, dict[int, str]] = {
    Filmic2018: {
        1: f"{_LEVELS} {_CURVE} balance intent",
        2: f"{_LEVELS} {_CURVE} balance intent preserve_color",
        3: f"{_LEVELS} {_CURVE} global_saturation balance intent preserve_color",
    },
    FilmicRgb: {
        1: f"{_LEVELS} {_CURVE} balance norm",
        2: f"{_RGB_2} norm science _ custom_grey _ toe shoulder",
        3: _RGB_3,
        4: f"{_RGB_3} _ spline",
        5: f"{_RGB_3} _ spline",
        6: f"{_RGB_3} _ spline reconstruct",
    },
    Exposure: {
        2: "black ev _",
        3: "black ev deflicker _ _",
        4: f"{_EXPOSURE_5} _",
        5: _EXPOSURE_5,
        6: f"{_EXPOSURE_5} compensate_bias",
        7: f"{_EXPOSURE_5} compensate_bias compensate_preservation",
    },
}
_SWITCHES = (
    "preserve_color", "custom_grey", "reconstruct", "deflicker", "compensate_bias", "compensate_preservation"
)  # fmt: skip
_CHOICES: dict[str, Mapping[int, object]] = {
    "intent": dict(enumerate(INTENTS)),
    "norm": dict(enumerate(NORMS)),
    "toe": dict(enumerate(SHAPES)),
    "shoulder": dict(enumerate(SHAPES)),
    "science": dict(enumerate(range(3, 8))),
    "spline": {0: 1, 1: 2, 2: 3, 2019: 1, 2020: 2, 2021: 3},  # version 4 stores the year
}
# Well beyond what darktable's sliders reach. Any other number is held to ±1000, which also keeps out NaN.
_RANGES = {
    "grey": (1e-3, 1000),
    "white": (0, 32),
    "target_grey": (0.1, 90),
    "target_black": (0, 100),
    "target_white": (0.1, 2000),
    "hardness": (0.1, 50),
    "latitude": (0, 100),
    "contrast": (0, 50),
    "balance": (-100, 100),
    "global_saturation": (0, 1000),
    "ev": (-20, 20),
}

_Params = TypeVar("_Params", Filmic2018, FilmicRgb, Exposure)


def unpack(module: Module, kind: type[_Params]) -> _Params:
    layouts, name = _LAYOUTS[kind], module.operation
    if not module.params:
        raise Unusable(f'holds no values for {name}; in a style, untick its "reset" box')
    if module.version not in layouts:
        known = f"{min(layouts)} to {max(layouts)}"
        raise Unusable(f"has {name} parameters of version {module.version}; only versions {known} are known")
    fields, data = layouts[module.version].split(), _decode(module.params, name)
    if len(data) != 4 * len(fields):
        raise Unusable(f"is damaged: {name} has {len(data)} bytes of parameters, not {4 * len(fields)}")
    codes = "".join("i" if field in _CHOICES or field in _SWITCHES else "f" for field in fields)
    stored = zip(fields, struct.unpack(f"<{codes}", data), strict=True)
    return kind(**{field: _meaning(name, field, value) for field, value in stored if field != "_"})


def _meaning(module: str, field: str, value: Any) -> Any:
    if field in _CHOICES:
        if value not in _CHOICES[field]:
            raise Unusable(f"has an unknown {field} ({value}) in {module}; it is damaged, or too new")
        return _CHOICES[field][value]
    low, high = _RANGES.get(field, (-1000, 1000))
    if not low <= value <= high:
        raise Unusable(f"is damaged: {module} has {field.replace('_', ' ')} = {value:g}")
    return value


def opacity(module: Module) -> float | None:
    """The share of the module's effect that every pixel gets; None for a mask or an unusual blend mode."""
    data = _decode(module.blend_params, module.operation)
    if not any(data[:4]):
        return 1.0
    layout = "<IIf" if module.blend_version < 10 else "<I4xI4xf"
    if module.blend_version < 5 or len(data) < struct.calcsize(layout):
        return None
    masks, mode, percent = struct.unpack_from(layout, data)
    return float(percent / 100) if masks == 1 and mode in _NORMAL_BLENDS and 0 <= percent <= 100 else None


def _decode(text: str, module: str) -> bytes:
    """Compressed bytes are written as `gz`, two digits that hint at their size, and zlib data in Base64."""
    try:
        if not text.startswith("gz"):
            return bytes.fromhex(text)
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.b64decode(text[4:]), LARGEST_PARAMS)
        if inflater.eof:
            return data
    except (ValueError, zlib.error):
        pass
    raise Unusable(f"is damaged: the parameters of {module} cannot be decoded")
