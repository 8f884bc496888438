"""Find the settings whose curve lies nearest to darktable's. Most need no search: the nodes carry over."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import PresetError
from filmic_cli.base.record import record
from filmic_cli.curves import FAMILIES
from filmic_cli.curves.base import Curve, Frame, tidy
from filmic_cli.curves.log_nodes import CONTRAST, HARDNESS, LogSettings
from filmic_cli.tools.darktable.tone import Tone

CLOSE = 0.002  # display-linear; nearer than this, darktable's own numbers are worth more than a better fit
_NORM = 8  # so high a power of the errors is ruled by the worst of them
_STEPS = 40

# The numbers that may move: their key, their limits, and a change that is small but visible.
_FREE = {
    "scene.black": (-32, -0.1, 1.0),
    "scene.white": (0.1, 32, 0.3),
    "display.grey": (0.01, 0.9, 0.02),
    "display.black": (0, 0.8, 0.002),
    "display.white": (0.02, 1, 0.03),
    "curve.contrast": (CONTRAST.low, CONTRAST.high, 0.15),
    "curve.latitude": (0, 64, 1.0),
    "curve.balance": (-1, 1, 0.15),
    "curve.hardness": (HARDNESS.low, HARDNESS.high, 0.5),
}
_LOW, _HIGH, _SCALE = np.array(list(_FREE.values())).T
# Tried in turn after darktable's own shapes. A cubic that arrives steeply stands in for one that was clipped.
_OTHER_FORMS = (
    ("hyperbolic", {"toe": "hyperbolic", "shoulder": "hyperbolic"}),
    ("polynomial", {"toe": "hyperbolic", "shoulder": "cubic"}),
    ("polynomial", {"toe": "hyperbolic", "shoulder": "quartic"}),
    ("spline", {"intent": "contrasted"}),
    ("spline", {"intent": "linear"}),
)


@record
class Match:
    family: str
    curve: Curve
    errors: Array
    """Display-linear, along the ramp."""
    cost: float

    @property
    def worst(self) -> float:
        return float(np.abs(self.errors).max())

    @property
    def numbers(self) -> Array:
        """In the order of `_FREE`."""
        return _numbers(self.curve.frame, self.curve.settings)

    def settings(self) -> dict[str, object]:
        curve = {f"curve.{key}": value for key, value in vars(self.curve.settings).items()}
        numbers = dict(zip(_FREE, self.numbers.tolist(), strict=True))
        shapes = {"curve.toe": "auto", "curve.shoulder": "auto"} if self.family == "spline" else {}
        return {"curve.family": self.family, **curve, **numbers, **shapes, "curve.midtone_contrast": "auto"}


class _Ramp:
    """Greys from below black to above white, and what darktable makes of them."""

    def __init__(self, tone: Tone, offset: float) -> None:
        frame = tone.nodes.frame
        self.light = 2 ** np.union1d(np.linspace(frame.black - 3, frame.white + 3, 400), [frame.white])
        self.wanted = np.minimum(tone.display(self.light + offset), 1)
        self.weights = np.clip(0.1 / np.maximum(self.wanted, 1e-9), 1, 10) ** 0.5  # errors show more in shade

    def match(self, family: str, shapes: Mapping[str, str], numbers: Array) -> Match | None:
        """The solver moves numbers that make no valid curve, so a match is always one that can be built."""
        black, white, grey, lowest, highest, *rest = map(tidy, np.clip(numbers, _LOW, _HIGH))
        if not lowest < grey < highest:
            return None
        contrast, latitude, balance, hardness = rest
        settings = LogSettings(
            contrast=contrast,
            latitude=latitude,
            balance=balance,
            hardness=hardness,
            toe=shapes.get("toe", "auto"),
            shoulder=shapes.get("shoulder", "auto"),
            intent=shapes.get("intent", LogSettings.intent),
            beta=1.0,
        )
        curve = _solved(family, settings, Frame(black, white, grey, lowest, highest))
        if curve is None:
            return None
        errors = curve(self.light) - self.wanted
        return Match(family, curve, errors, float(np.linalg.norm(errors * self.weights, _NORM)))


def _solved(family: str, settings: LogSettings, frame: Frame) -> Curve | None:
    """A spline is first tried as it stands, since fitting keeps further from the limits than a preset must."""
    for may_fit in (False, True) if family == "spline" else (True,):
        with suppress(PresetError):
            return FAMILIES[family].solve(settings, replace(frame, measured=may_fit))
    return None


def nearest(tone: Tone, offset: float) -> tuple[Match | None, bool]:
    """The best match, and whether it took a search. darktable adds `offset`, over grey, before its curve."""
    ramp, nodes = _Ramp(tone, offset), tone.nodes
    own = LogSettings(nodes.contrast, "auto", nodes.latitude, nodes.balance, nodes.hardness)
    numbers = _numbers(nodes.frame, own)
    best = ramp.match(tone.family, tone.shapes, numbers)
    if best and best.worst <= CLOSE:
        return best, False
    for family, shapes, start in _starts(tone, ramp, numbers):
        found = _descend(ramp, shapes, ramp.match(family, shapes, start))
        if found and (best is None or found.cost < best.cost):
            best = found
        if best and best.worst <= CLOSE:
            break
    return best, True


def _numbers(frame: Frame, curve: LogSettings) -> Array:
    levels = (frame.black, frame.white, frame.display_grey, frame.display_black, frame.display_white)
    return np.array([*levels, curve.contrast, curve.latitude, curve.balance, curve.hardness])


def _starts(tone: Tone, ramp: _Ramp, numbers: Array) -> Iterator[tuple[str, Mapping[str, str], Array]]:
    """darktable's numbers, and the same with white where its curve first gets as bright as it will."""
    reached = int(np.argmax(ramp.wanted >= 0.999 * ramp.wanted.max()))
    frame = replace(
        tone.nodes.frame,
        white=float(np.log2(ramp.light[reached])),
        display_grey=float(np.interp(1, ramp.light, ramp.wanted)),
        display_black=float(ramp.wanted[0]),
        display_white=float(ramp.wanted.max()),
    )
    narrowed = tone.nodes.contrast * frame.dynamic_range / tone.nodes.frame.dynamic_range
    clipped = _numbers(frame, LogSettings(narrowed, "auto", 2.0, 0.0, tone.nodes.hardness))
    for family, shapes in ((tone.family, tone.shapes), *_OTHER_FORMS):
        yield family, shapes, numbers
        yield family, shapes, clipped


def _descend(ramp: _Ramp, shapes: Mapping[str, str], match: Match | None) -> Match | None:
    """Levenberg and Marquardt's method, with each error weighted by its own size."""
    damping = 1e-2
    for _ in range(_STEPS):
        if match is None or match.worst < CLOSE / 2:
            break
        weights = ramp.weights * (np.abs(match.errors) * ramp.weights / match.cost) ** (_NORM / 2 - 1)
        slopes = _slopes(ramp, shapes, match) * weights[:, None]
        curvature, gradient = slopes.T @ slopes, slopes.T @ (match.errors * weights)
        while damping < 100:
            step = np.linalg.solve(curvature + damping * match.cost * np.eye(len(_FREE)), -gradient)
            trial = ramp.match(match.family, shapes, match.numbers + _SCALE * step / 3)
            if trial and trial.cost < match.cost * 0.9995:
                match, damping = trial, damping / 4
                break
            damping *= 5
        else:
            break
    return match


def _slopes(ramp: _Ramp, shapes: Mapping[str, str], match: Match) -> Array:
    """How each error changes with each number. Numbers at a limit stay there."""
    slopes, numbers = np.zeros((len(ramp.light), len(_FREE))), match.numbers
    for index, nudge in enumerate(np.diag(_SCALE) * 0.01):
        if numbers[index] + nudge[index] <= _HIGH[index] and (
            nudged := ramp.match(match.family, shapes, numbers + nudge)
        ):
            slopes[:, index] = (nudged.errors - match.errors) / 0.01
    return slopes
