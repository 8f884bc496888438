"""The preset: its sections, and every key by its dotted name. Each section is declared where it is used."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

from filmic_cli.base.params import Param, Words, params_of
from filmic_cli.base.record import record
from filmic_cli.color.spaces import PQ_SPACE
from filmic_cli.curves import FAMILIES
from filmic_cli.develop.sections.detail import Detail
from filmic_cli.develop.sections.frame import Framing
from filmic_cli.develop.sections.input import Input
from filmic_cli.develop.sections.lens import Lens
from filmic_cli.preset.sections.color import Color, Display
from filmic_cli.preset.sections.look import LookSettings
from filmic_cli.preset.sections.output import Output
from filmic_cli.preset.sections.scene import Local, Scene

FORMAT = 3
RELEASES = {"1.0": 1, "1.1": 2, "1.2": 3}
"""The format that each release wrote."""
FAMILY = Param("hyperbolic", (Words(*FAMILIES),), "The kind of curve.")


@record
class Layer:
    """Parsed values by dotted key, and what to call their origin in a message."""

    origin: str
    values: Mapping[str, Any]
    format: int | None = None
    """None if it states none."""
    built_in: str = ""
    """The name of the built-in preset that it is."""


@record
class Origin:
    """What a preset was made of, from which `load.as_released` makes it as an earlier release would have."""

    files: tuple[Layer, ...] = (Layer("", {}),)
    """The preset's own, and then each that it extends."""
    changes: tuple[Layer, ...] = ()
    pinned: int | None = None
    """The format that `--defaults` asked for."""


@record
class Preset:
    """A complete, valid set of settings. Get one from `load_preset`."""

    name: str = "default"
    description: str = ""
    input: Input = field(default_factory=Input)
    detail: Detail = field(default_factory=Detail)
    lens: Lens = field(default_factory=Lens)
    frame: Framing = field(default_factory=Framing)
    scene: Scene = field(default_factory=Scene)
    local: Local = field(default_factory=Local)
    family: str = FAMILY.default
    curve: Any = field(default_factory=FAMILIES[FAMILY.default].settings)
    """The family's own settings."""
    color: Color = field(default_factory=Color)
    display: Display = field(default_factory=Display)
    output: Output = field(default_factory=Output)
    look: LookSettings = field(default_factory=LookSettings)
    _origin: Origin = field(default_factory=Origin, compare=False, repr=False)

    @property
    def exposure(self) -> float:
        """In EV: the look's brightness and the user's correction."""
        return self.scene.brightness + self.input.exposure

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


_DEFAULTS = Preset()


def _params(section: str) -> dict[str, Param]:
    if section != "curve":
        return params_of(getattr(_DEFAULTS, section))
    shared = {key: entry for family in FAMILIES.values() for key, entry in params_of(family.settings).items()}
    return {"family": FAMILY, **shared}


SECTIONS = (
    "input",
    "detail",
    "lens",
    "frame",
    "scene",
    "local",
    "curve",
    "color",
    "display",
    "look",
    "output",
)
KEYS = {f"{section}.{key}": entry for section in SECTIONS for key, entry in _params(section).items()}


def families_with(key: str) -> list[str]:
    """The families that use a dotted key of the `curve` section; none for any other key."""
    return [
        name for name, family in FAMILIES.items() if key in (f"curve.{k}" for k in params_of(family.settings))
    ]


def with_values(preset: Preset, values: Mapping[str, Any]) -> Preset:
    """With these dotted keys changed, to values that are known to be valid."""
    for dotted, value in values.items():
        name, key = dotted.split(".")
        preset = replace(preset, **{name: replace(getattr(preset, name), **{key: value})})
    return preset
