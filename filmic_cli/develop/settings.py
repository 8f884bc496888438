"""All that development is told. Each section of keys is declared beside the steps that use it."""

from dataclasses import field

from filmic_cli.base.record import record
from filmic_cli.develop.detail import Detail
from filmic_cli.develop.framing import Framing
from filmic_cli.develop.input import Input
from filmic_cli.develop.lens import Lens
from filmic_cli.develop.resize import Size


@record
class Settings:
    input: Input = field(default_factory=Input)
    detail: Detail = field(default_factory=Detail)
    lens: Lens = field(default_factory=Lens)
    frame: Framing = field(default_factory=Framing)
    size: Size = "full"
    quick_meter: bool = True
    """Whether a raw file may be metered from a glance at its mosaic. If not, the developed frame is held."""
    threads: int = 1
