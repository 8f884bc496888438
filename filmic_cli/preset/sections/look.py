"""The preset's `look` section: what is done to the colours after the curve, and the vignette and grain."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

from filmic_cli.base.params import Mismatch, Number, Several, Switch, Words, param
from filmic_cli.base.record import record
from filmic_cli.color.log_encodings import ENCODINGS
from filmic_cli.preset.named_file import File, embedded_in, embedding

if TYPE_CHECKING:
    from filmic_cli.color.table import ColourTable

BANDS = {
    "red": 0,
    "orange": 30,
    "yellow": 60,
    "green": 120,
    "aqua": 180,
    "blue": 225,
    "purple": 270,
    "magenta": 315,
}
"""The hue at the middle of each band, in degrees on the usual colour wheel."""

Off = Literal["off"]
Band = tuple[float, float, float]
Tint = tuple[float, float]
Points = tuple[tuple[float, float], ...]

_OFF = Words("off", aliases={"none": "off", "false": "off"})
_UNIT = Number(0, 1, ratio=True)
_SIGNED = Number(-1, 1, ratio=True)
_MOST_POINTS = 64


class _Points:
    def parse(self, value: object) -> Points:
        if not isinstance(value, list | tuple) or not 2 <= len(value) <= _MOST_POINTS:
            raise Mismatch
        points = tuple(Several(2, _UNIT, "").parse(point) for point in value)
        if any(right[0] - left[0] < 1e-6 for left, right in pairwise(points)):
            raise ValueError("must have its points in order of input, with no input twice")
        return points

    def describe(self) -> str:
        return f"2 to {_MOST_POINTS} points [[input, output], ...] from 0 to 1"

    def schema(self) -> dict[str, Any]:
        point = Several(2, _UNIT, "").schema()
        return {"type": "array", "items": point, "minItems": 2, "maxItems": _MOST_POINTS}


class _Tint:
    _PARTS = (Number(0, 360), _UNIT)

    def parse(self, value: object) -> Tint:
        value = value.split(",") if isinstance(value, str) else value
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise Mismatch
        return self._PARTS[0].parse(value[0]), self._PARTS[1].parse(value[1])

    def describe(self) -> str:
        return "[hue from 0 to 360, strength from 0 to 1]"

    def schema(self) -> dict[str, Any]:
        return {
            "type": "array",
            "items": [part.schema() for part in self._PARTS],
            "minItems": 2,
            "maxItems": 2,
        }


class _Fitted:
    def parse(self, value: object) -> str:
        if not (isinstance(value, str) and value.startswith("data:")):
            raise Mismatch
        fitted_table(value)
        return embedding(embedded_in(value))

    def describe(self) -> str:
        return "a table that filmic wrote"

    def schema(self) -> dict[str, Any]:
        return {"type": "string", "pattern": "^data:"}


def fitted_table(value: str) -> "ColourTable":
    """What `look.fitted` holds. Raises ValueError."""
    from filmic_cli.formats.luts.packed import unpack

    return unpack(embedded_in(value))


def _band(colours: str) -> Any:
    kind = Several(3, _SIGNED, "[hue, saturation, lightness], each from -1 to 1")
    return param((0.0, 0.0, 0.0), kind, help=f"Shifts the hue, saturation and lightness of {colours}.")


def _tint(tones: str) -> Any:
    return param((0.0, 0.0), _Tint(), help=f"Tints {tones}; hue 30 is orange, 120 green and 225 blue.")


def _curve(of: str) -> Any:
    return param("off", _OFF, _Points(), help=f"A smooth curve through these points, for {of}.")


@record
class LookSettings:
    match: str = param(
        "off",
        Words("camera"),
        _OFF,
        help='"camera" fits each raw file to the JPEG inside it, for the camera\'s own colours and contrast.',
    )
    fitted: str = param(
        "off",
        _OFF,
        _Fitted(),
        help="The look that `filmic match` or `look.match` found. It is applied first.",
    )
    vibrance: float = param(0.0, _SIGNED, help="Saturation that acts most on dull colours, and spares skin.")
    red: Band = _band("reds; a hue of 1 turns them most of the way to the next band")
    orange: Band = _band("oranges and skin")
    yellow: Band = _band("yellows")
    green: Band = _band("greens")
    aqua: Band = _band("blue-greens")
    blue: Band = _band("blues")
    purple: Band = _band("purples")
    magenta: Band = _band("magentas")
    monochrome: bool = param(
        False, Switch(), help="Black and white, in which each band's lightness acts as a colour filter."
    )
    tone_curve: Points | Off = _curve("all three sRGB values")
    red_curve: Points | Off = _curve("the red value")
    green_curve: Points | Off = _curve("the green value")
    blue_curve: Points | Off = _curve("the blue value")
    shadow_tint: Tint = _tint("the shadows")
    midtone_tint: Tint = _tint("the mid-tones")
    highlight_tint: Tint = _tint("the highlights")
    tint_balance: float = param(0.0, _SIGNED, help="Above 0, more of the picture takes the highlights' tint.")
    lut: str = param(
        "off",
        _OFF,
        File("a .cube file or a HaldCLUT", 256 << 20),
        help="A LUT, applied before the colour controls. A path is relative to its preset.",
    )
    lut_strength: float = param(1.0, Number(0, 2, ratio=True), help="How much of the LUT is mixed in.")
    lut_input: str = param(
        "srgb",
        Words(*ENCODINGS),
        help="What the LUT was made for. With a log encoding it takes the place of the curve.",
    )
    vignette: float = param(
        0.0, _SIGNED, help="Darkens the corners below 0, by 3 EV at -1, and lightens them above."
    )
    vignette_midpoint: float = param(0.5, _UNIT, help="Higher keeps the vignette nearer to the corners.")
    vignette_feather: float = param(0.5, _UNIT, help="Higher makes the vignette's edge softer.")
    grain: float = param(0.0, _UNIT, help="How strong the film grain is.")
    grain_size: float = param(0.25, _UNIT, help="How coarse the grain is, in relation to the whole picture.")

    @property
    def bands(self) -> list[Band]:
        return [getattr(self, name) for name in BANDS]

    @property
    def tints(self) -> tuple[Tint, Tint, Tint]:
        return self.shadow_tint, self.midtone_tint, self.highlight_tint

    @property
    def has_controls(self) -> bool:
        curves = {self.tone_curve, self.red_curve, self.green_curve, self.blue_curve}
        is_tinted = any(strength for _, strength in self.tints)
        return bool(
            self.vibrance or self.monochrome or any(map(any, self.bands)) or is_tinted or curves != {"off"}
        )

    @property
    def has_colour(self) -> bool:
        """Whether there is a table."""
        return self.has_controls or self.fitted != "off" or (self.lut != "off" and self.lut_strength > 0)

    @property
    def replaces_curve(self) -> bool:
        return self.lut != "off" and self.lut_strength > 0 and self.lut_input != "srgb"

    def parts(self) -> list[str]:
        """What is in use, as a message names it."""
        used = {
            "the matched look": {self.match, self.fitted} != {"off"},
            "look.lut": self.lut != "off" and self.lut_strength,
            "the colour controls": self.has_controls,
        }
        return [*(name for name, is_used in used.items() if is_used), *self.effects()]

    def effects(self) -> list[str]:
        """The keys in use that depend on a pixel's place."""
        return [f"look.{key}" for key in ("vignette", "grain") if getattr(self, key)]
