"""The preset and the keys of its sections. `scene` is declared by auto-tune and `curve` by each family."""

from dataclasses import dataclass, field
from typing import Any, Literal

from filmic_cli.autotune import Scene
from filmic_cli.base.params import AUTO, Auto, Number, Param, Several, Switch, Words, param, params_of
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import SDR_WHITE_NITS
from filmic_cli.curves import FAMILIES
from filmic_cli.curves.base import MIDDLE_GREY
from filmic_cli.formats.output import FORMATS
from filmic_cli.formats.raw.choices import DEMOSAICS
from filmic_cli.render.look import PRESERVE

FORMAT = 1
PQ_SPACE = "rec2100-pq"
Rgb = tuple[float, float, float]

_UNIT = Number(0, 1, ratio=True)
_TINT = Several(3, _UNIT, "[r, g, b] in linear sRGB")
_WORKING_SPACES = ("srgb", "display-p3", "adobe-rgb", "prophoto", "rec2020")


@dataclass(frozen=True)
class Input:
    exposure: float = param(
        0.0, Number(-20, 20, "EV"), help="Brightens or darkens the result, also when grey is automatic."
    )
    white_balance: str | float | Rgb = param(
        "camera",
        Words("camera", "auto", "daylight"),
        Number(1700, 25000, "K"),
        Several(3, Number(0.01, 100), "[r, g, b] gains"),
        help="For raw files: the light that is made neutral.",
    )
    demosaic: str = param(
        DEMOSAICS[0],
        Words(*DEMOSAICS, aliases={"auto": DEMOSAICS[0]}),
        help="For raw files: how missing colours are interpolated.",
    )
    highlights: str = param(
        "reconstruct",
        Words("reconstruct", "clip"),
        help="For raw files: rebuild clipped channels from the others, or clip all at the first.",
    )
    white_level: float | Literal["camera"] = param(
        "camera",
        Number(0, above=True),
        Words("camera", aliases={"auto": "camera"}),
        help="For raw files: the raw value at which the sensor saturates; lower it if highlights are pink.",
    )
    space: str = param(
        "embedded",
        Words("embedded", *(name for name in SPACES if name != PQ_SPACE), aliases={"auto": "embedded"}),
        help="For files that are not raw: their colour space, whatever they say themselves.",
    )


@dataclass(frozen=True)
class Local:
    strength: float = param(0.0, _UNIT, help="Lifts large shadows and holds large highlights; 0 is off.")
    radius: float = param(
        0.04,
        Number(0.01, 1, ratio=True),
        help="The size, as a share of the long edge, below which contrast is left alone.",
    )


@dataclass(frozen=True)
class Color:
    preserve: str = param(
        "hue",
        Words(*PRESERVE),
        help='What the curve keeps: the hue, the RGB ratios to one of three norms, or "none".',
    )
    working_space: str = param(
        "auto",
        Words(*_WORKING_SPACES, "acescg", aliases={f"linear-{name}": name for name in _WORKING_SPACES}),
        AUTO,
        help='The primaries in which the curve is applied; "auto" is srgb, or rec2020 for a finished picture.',
    )
    saturation: float | Auto = param(
        "auto",
        Number(0, 4, ratio=True),
        AUTO,
        help='Scales chroma everywhere; 0 is monochrome. "auto" is 1, but more on a flat curve.',
    )
    extreme_saturation: float | Literal["off"] = param(
        "off",
        Number(0, 1000, ratio=True),
        Words("off"),
        help="Colour kept towards black and white: 0 is monochrome, 1 touches only the extremes.",
    )
    highlight_falloff: float | Auto = param(
        "auto",
        Number(0, 100),
        AUTO,
        help='How soon bright colours fade to white; "auto" is 0.15 for a scene whose hue is kept, else 0.',
    )


@dataclass(frozen=True)
class Display:
    grey: float = param(
        MIDDLE_GREY, Number(0.01, 0.9, ratio=True), help="The display-linear value that scene grey becomes."
    )
    black: float | Rgb = param(0.0, _UNIT, _TINT, help="The darkest output; raise it for a faded look.")
    white: float | Rgb = param(1.0, _UNIT, _TINT, help="The brightest output, as a share of SDR white.")
    peak: float | Literal["standard"] = param(
        "standard",
        Number(SDR_WHITE_NITS, 10000, "nits"),
        Words("standard", aliases={"auto": "standard"}),
        help='The brightest output of HDR formats and float TIFF; "standard" is 1000 for HDR, else SDR white.',
    )


@dataclass(frozen=True)
class Output:
    format: str = param(
        "jpeg", Words(*FORMATS, aliases={"jpg": "jpeg", "tif": "tiff"}), help="The file format."
    )
    depth: int | Auto = param(
        "auto",
        Words(8, 10, 16, 32, "auto"),
        help='Bits per channel, 32 being float; "auto" is 16 for TIFF, the most for PQ, and otherwise 8.',
    )
    quality: int = param(92, Number(1, 100, whole=True), help="For JPEG, WebP and AVIF: higher is larger.")
    size: int | Literal["full"] = param(
        "full",
        Number(1, unit="px", whole=True),
        Words("full", aliases={"auto": "full"}),
        help="The longest edge; a picture is never enlarged.",
    )
    space: str = param("srgb", Words(*SPACES), help="The colour space written, and embedded as a profile.")
    dither: bool = param(True, Switch(), help="Hide banding at 8 and 10 bits with a fixed, fine pattern.")
    metadata: str = param(
        "all",
        Words("all", "no-gps", "none"),
        help="Which EXIF is carried over. The recipe is always written.",
    )

    @property
    def bits(self) -> int:
        """`depth` with "auto" resolved."""
        if self.depth != "auto":
            return self.depth
        held = FORMATS[self.format]
        return held.pq_depth if self.space == PQ_SPACE and held.pq_depth else held.depths[0]


FAMILY = Param("hyperbolic", (Words(*FAMILIES),), "The kind of curve.")


@dataclass(frozen=True)
class Preset:
    """A complete, valid set of settings. Get one from `load_preset`."""

    name: str = "default"
    description: str = ""
    input: Input = field(default_factory=Input)
    scene: Scene = field(default_factory=Scene)
    local: Local = field(default_factory=Local)
    family: str = FAMILY.default
    curve: Any = field(default_factory=FAMILIES[FAMILY.default].settings)
    """The family's own settings."""
    color: Color = field(default_factory=Color)
    display: Display = field(default_factory=Display)
    output: Output = field(default_factory=Output)

    @property
    def is_hdr(self) -> bool:
        return self.output.format == "ultrahdr" or self.output.space == PQ_SPACE

    @property
    def has_headroom(self) -> bool:
        """Whether the output can hold anything above SDR white."""
        return self.is_hdr or self.output.bits == 32

    def settings(self) -> dict[str, Any]:
        """Every value by its dotted key, in the order of a preset file."""
        values: dict[str, Any] = {}
        for name in SECTIONS:
            if name == "curve":
                values["curve.family"] = self.family
            section = getattr(self, name)
            values |= {f"{name}.{key}": getattr(section, key) for key in params_of(section)}
        return values


def _params(section: str) -> dict[str, Param]:
    if section != "curve":
        return params_of(getattr(Preset(), section))
    shared = {key: entry for family in FAMILIES.values() for key, entry in params_of(family.settings).items()}
    return {"family": FAMILY, **shared}


SECTIONS = ("input", "scene", "local", "curve", "color", "display", "output")
KEYS = {f"{section}.{key}": entry for section in SECTIONS for key, entry in _params(section).items()}


def families_with(key: str) -> list[str]:
    """The families that use a dotted key of the `curve` section; none for any other key."""
    return [
        name for name, family in FAMILIES.items() if key in (f"curve.{k}" for k in params_of(family.settings))
    ]
