"""Correct the lens, and the preset's `lens` section."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from filmic_cli.base.params import Words, param
from filmic_cli.develop.draft import Draft

if TYPE_CHECKING:
    from filmic_cli.develop.settings import Settings


@dataclass(frozen=True)
class Lens:
    profile: str = param(
        "embedded",
        Words("embedded", "lensfun", "shading", "off"),
        help="Which corrections are applied: the file's own, also Lensfun's, only the file's \"shading\", or none.",
    )


def apply(draft: Draft, settings: Settings) -> Draft:
    return draft
