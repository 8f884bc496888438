"""Add up the instances of darktable's exposure module."""

import math
from dataclasses import dataclass, field

from filmic_cli.tools.darktable.history import History, Module, Unusable
from filmic_cli.tools.darktable.layouts import Exposure, opacity, unpack
from filmic_cli.tools.darktable.names import title


@dataclass
class Light:
    """The light that reaches the curve is the scene's times `gain`, plus `offset`."""

    gain: float = 1.0
    offset: float = 0.0
    notes: list[str] = field(default_factory=list)


def light_before(curve: Module, history: History) -> Light:
    light = Light()
    instances = [module for module in history.modules if module.operation == "exposure"]
    for module in sorted(instances, key=lambda module: module.position or 0):
        params, share, name = unpack(module, Exposure), opacity(module), title(module)
        if share is None:
            light.notes.append(f"{name} has a mask or a blend mode, and was left out")
        elif module.position is not None and curve.position is not None and module.position > curve.position:
            light.notes.append(f"{name} comes after the curve, and was left out")
        elif params.deflicker:
            light.notes.append(f"{name} is automatic, and was left out; try --grey auto or --sequence smooth")
        else:
            # The black level goes to 0, and the level that the exposure alone would bring to 1 still goes to 1.
            span = 2 ** -(params.ev - _bias(params, history, light.notes)) - params.black
            if span <= 0:
                raise Unusable(f"has a black level in {name} that lies above its white")
            gain = 1 + share * (1 / span - 1)
            light.gain, light.offset = light.gain * gain, light.offset * gain - share * params.black / span
        if abs(math.log2(light.gain)) > 20:
            raise Unusable("has exposures that add up to more than 20 EV")
    return light


def _bias(params: Exposure, history: History, notes: list[str]) -> float:
    if params.compensate_preservation:
        notes.append("darktable also makes up for a camera's highlight preservation mode; filmic does not")
    if not params.compensate_bias:
        return 0.0
    if history.exposure_bias is None:
        notes.append(
            "darktable also undoes the camera's exposure compensation, which this file does not record; "
            "if the photograph had any, subtract it from input.exposure"
        )
    elif history.exposure_bias:
        notes.append(
            f"input.exposure undoes this photograph's exposure compensation of {history.exposure_bias:+.2g} EV, "
            "and will not follow that of others"
        )
    return history.exposure_bias or 0.0
