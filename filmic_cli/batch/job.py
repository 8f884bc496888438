"""One output: what is asked for, and what became of it."""

import os
from collections.abc import Mapping
from dataclasses import field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, Literal

from filmic_cli.base.record import record
from filmic_cli.batch.inputs import Input
from filmic_cli.preset.load import as_released
from filmic_cli.preset.recipe import settings_digest
from filmic_cli.preset.schema import Preset
from filmic_cli.preset.sidecar import Sidecar
from filmic_cli.tune.levels import Levels


class Replace(Enum):
    """Which existing outputs may be replaced."""

    NONE = auto()
    STALE = auto()
    """Those of filmic's own that are out of date."""
    ANY = auto()

    @staticmethod
    def allowed_by(*, overwrite: bool, update: bool) -> "Replace":
        return Replace.ANY if overwrite else Replace.STALE if update else Replace.NONE


@record
class Rules:
    """What holds for every job of a run."""

    replace: Replace = Replace.NONE
    sidecars: bool = True
    keep_times: bool = False
    max_pixels: int | None = None


@record
class Variant:
    """One of the outputs that every input gets: a preset with an export, at a size."""

    preset: Preset = field(default_factory=Preset)
    typed: Mapping[str, object] = field(default_factory=dict)
    """The settings in it that a sidecar cannot change."""
    file: str | None = None
    """Where the preset was read from."""
    export: str = ""
    """The name of the export that lies over it."""

    @cached_property
    def digest(self) -> str:
        return settings_digest(self.preset)


@record
class Job:
    input: Input
    output: str
    preset: Preset
    """The variant's, with the sidecar applied."""
    rules: Rules = field(default_factory=Rules)
    variant: Variant = field(default_factory=Variant)
    sidecar: Sidecar = field(default_factory=Sidecar)
    """As much of it as is in force."""
    fault: str | None = None
    """What is wrong with the sidecar."""
    notes: tuple[str, ...] = ()
    """Warnings from planning."""
    output_is_preset: bool = False
    """Whether the file at `output` is the picture whose recipe was given with `-p`."""
    in_sequence: Levels | None = None
    """The levels that a sequence chose for this frame."""
    steady: Mapping[str, Any] = field(default_factory=dict)
    """What a sequence chose for it in place of `"auto"`, by dotted key."""
    in_old_sequence: Levels | None = None
    """Those that an earlier release chooses, if an output of that release is there."""
    renders_the_same: bool | None = None
    """Whether the recipe of the output that is there still gives its picture, if that had to be tried."""
    is_relabelling: bool = False
    """Only the metadata of that output is to be renewed."""

    @property
    def destination(self) -> str:
        """The output, or what it is a link to."""
        return os.path.realpath(self.output) if os.path.islink(self.output) else self.output

    @property
    def imposed(self) -> Levels | None:
        """The sequence's levels, which give way to any that the sidecar fixes."""
        given = {
            name: self.sidecar.values.get(f"scene.{name}", "auto") for name in ("grey", "white", "black")
        }
        fixed = {name: level for name, level in given.items() if level != "auto"}
        return self.in_sequence and replace(self.in_sequence, **fixed)

    def as_released(self, version: int) -> "Job":
        """As the release of this format would have understood the same command. Raises FilmicError."""
        if (preset := as_released(self.variant.preset, version)) is self.variant.preset:
            return self
        return replace(self, variant=replace(self.variant, preset=preset)).adjusted(self.sidecar)

    def adjusted(self, sidecar: Sidecar) -> "Job":
        """With this sidecar in place of its own. Raises FileError if that does not suit the preset."""
        preset, typed = self.variant.preset, self.variant.typed
        in_force = replace(sidecar, values=sidecar.in_force(preset, typed))
        return replace(self, preset=sidecar.over(preset, typed), sidecar=in_force)


@record
class Outcome:
    """What became of one output. The fields are those of `--json`."""

    input: str
    output: str | None
    status: Literal["written", "skipped", "failed", "withdrawn"]
    grey: float | None = None
    white: float | None = None
    black: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    sidecar: str | None = None
    adjustments: dict[str, Any] = field(default_factory=dict, hash=False)
    """The sidecar's settings that the output was made with, by dotted key."""
