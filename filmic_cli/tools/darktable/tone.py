"""What darktable's settings do to grey, as measured on ramps through darktable-cli 4.2.

Both modules use the nodes of the log families. They differ from filmic in how the sliders place those nodes,
and in drawing a curve through them even when it overshoots.
"""

import math
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.record import record
from filmic_cli.curves.base import MIDDLE_GREY, Frame
from filmic_cli.curves.log_nodes import Nodes, Point
from filmic_cli.curves.rolloff import SHAPES, s_curve
from filmic_cli.curves.spline import Pieces, natural_slopes
from filmic_cli.tools.darktable.history import Unusable
from filmic_cli.tools.darktable.layouts import Filmic, Filmic2018, FilmicRgb

_CLEARANCE = 0.01  # spline v3 keeps the nodes this share of the height from the ends, and this much steeper
_NEAREST_EV = 0.1


@record
class Tone:
    """darktable's curve in filmic's terms. The nodes need not be valid for any family."""

    grey: float
    nodes: Nodes
    family: str
    shapes: dict[str, str]
    """The family's settings that are words."""
    display: Function
    """Display-linear output for scene-linear light over `grey`."""
    sound: bool
    """If not, darktable's own curve breaks down, and `display` is only the part that makes sense."""


def tone_2018(params: Filmic2018) -> Tone:
    frame = _frame(params, params.target_grey / 100, ends_before_power=True)
    latitude = min(max(params.latitude, 0.01), 0.99 * frame.dynamic_range)
    asked = Nodes(frame, params.contrast, latitude, params.balance / 100, params.hardness)
    toe, shoulder = asked.toe.u - asked.grey.u, asked.shoulder.u - asked.grey.u
    nodes = _placed(asked, params.contrast, min(toe, 0), max(shoulder, 0))  # neither passes grey
    sound = nodes.toe.u > 0 and nodes.shoulder.u < 1
    u = np.array([0, np.clip(nodes.toe.u, 1e-3, 0.998), np.clip(nodes.shoulder.u, 2e-3, 0.999), 1])
    s = np.array([nodes.black.s, nodes.toe.s, nodes.shoulder.s, nodes.white.s])
    s = np.clip(s, nodes.black.s, nodes.white.s)
    pieces = Pieces.hermite(u, s, _tangents(params.intent, u, s))

    def display(relative: Array) -> Array:
        result: Array = np.clip(pieces(frame.to_log_axis(relative)), 0, 1) ** params.hardness
        return result

    return Tone(params.grey / 100, nodes, "spline", {"intent": params.intent}, display, sound)


def _tangents(intent: str, u: Array, s: Array) -> Array:
    """Only "contrasted" is the same interpolant as filmic's of that name."""
    secant = np.diff(s) / np.diff(u)
    if intent == "contrasted":
        return natural_slopes(u, s)
    if intent == "faded":  # Catmull and Rom's, along the log axis
        return np.concatenate([secant[:1], (s[2:] - s[:-2]) / (u[2:] - u[:-2]), secant[-1:]])
    if intent == "optimized":
        return np.asarray((natural_slopes(u, s) + _tangents("linear", u, s)) / 2)
    slopes = np.concatenate([secant[:1], (secant[:-1] + secant[1:]) / 2, secant[-1:]])
    for piece, chord in enumerate(secant):  # Fritsch and Carlson's limit
        size = math.hypot(*slopes[piece : piece + 2])
        if size > 3 * chord:
            slopes[piece : piece + 2] *= 3 * chord / size
    return slopes


def tone_rgb(params: FilmicRgb, version: int) -> Tone:
    grey, display_grey = (params.grey, params.target_grey) if params.custom_grey else (100 * MIDDLE_GREY,) * 2
    frame = _frame(params, display_grey / 100, ends_before_power=params.spline == 1)
    bare = Nodes(frame, 1, 0, 0, params.hardness)
    if params.spline == 3:
        nodes = _spline_3(params, bare)
    else:
        nodes = _early_spline(params, bare)
        if version < 5:  # darktable restates these as spline v3 when it opens them
            heights = min(nodes.toe.s - bare.grey.s, 0), max(nodes.shoulder.s - bare.grey.s, 0)
            nodes = _confined(bare, nodes.contrast, *heights)
    ends = ((params.toe, nodes.toe, nodes.black), (params.shoulder, nodes.shoulder, nodes.white))
    roomy = [(SHAPES[shape], node, end) for shape, node, end in ends if _has_room(nodes, node, end)]
    sound = len(roomy) == 2 and all(nodes.steepness(*span) > shape.least for shape, *span in roomy)
    # This norm takes grey for √3 times what it is, and color science v4 alone makes up for that.
    norm_of_grey = math.sqrt(3) if params.norm == "legacy euclidean" and params.science != 4 else 1

    def display(relative: Array) -> Array:
        s = s_curve(nodes, roomy, [1.0] * len(roomy), frame.to_log_axis(relative * norm_of_grey))
        if params.science < 6:
            return np.asarray(np.clip(s, 0, 1) ** params.hardness / norm_of_grey)
        # A target white below 100 % cuts the curve off early, and a norm then lets light above white through.
        shown = np.clip(s, 0, frame.display_white) ** params.hardness / norm_of_grey
        if params.norm != "none":
            shown *= np.maximum(relative * norm_of_grey / 2**frame.white, 1)
        return np.asarray(np.clip(shown, frame.display_black, frame.display_white))

    family = "hyperbolic" if params.shoulder == "hyperbolic" else "polynomial"
    return Tone(grey / 100, nodes, family, {"toe": params.toe, "shoulder": params.shoulder}, display, sound)


def _early_spline(params: FilmicRgb, bare: Nodes) -> Nodes:
    """Splines v1 and v2: contrast is the slope, and balance moves the line by a share of its own length."""
    contrast, share = max(params.contrast, 1.00001), params.latitude / 100
    slide = -2 * share * params.balance / 100 / math.hypot(contrast, 1)
    return _placed(bare, contrast, slide - share * bare.grey.u, slide + share * (1 - bare.grey.u))


def _spline_3(params: FilmicRgb, bare: Nodes) -> Nodes:
    """Contrast is the slope of the output at grey for each 8 EV of range, and latitude a share of the height."""
    power_slope = params.hardness * bare.grey.s ** (params.hardness - 1)
    contrast = params.contrast * bare.frame.dynamic_range / 8 / power_slope
    below, above = (params.latitude / 100 * height for height in _room(bare))
    slide = -2 * params.balance / 100 * (above if params.balance > 0 else -below)
    return _confined(bare, contrast, below + slide, above + slide)


def _room(bare: Nodes) -> tuple[float, float]:
    """The heights from grey between which spline v3 keeps its toe and its shoulder."""
    margin = _CLEARANCE * (bare.white.s - bare.black.s)
    return bare.black.s + margin - bare.grey.s, bare.white.s - margin - bare.grey.s


def _confined(bare: Nodes, contrast: float, below: float, above: float) -> Nodes:
    """Nodes at these heights from grey, within spline v3's limits."""
    contrast = max(contrast, max(bare.chord(bare.black), bare.chord(bare.white), 1) + _CLEARANCE)
    lowest, highest = _room(bare)
    return _placed(bare, contrast, max(below, lowest) / contrast, min(above, highest) / contrast)


def _placed(bare: Nodes, contrast: float, toe: float, shoulder: float) -> Nodes:
    """The latitude and the balance that put the nodes at these distances from grey on the log axis."""
    share = min(max(shoulder - toe, 0), 0.999)
    slide = toe + share * bare.grey.u
    balance = -slide * math.hypot(contrast, 1) / (1 - share)
    return replace(bare, contrast=contrast, latitude=share * bare.frame.dynamic_range, balance=balance)


def _has_room(nodes: Nodes, node: Point, end: Point) -> bool:
    outwards = end.u - nodes.grey.u
    return (end.u - node.u) * outwards > 0 and (end.s - node.s) * outwards > 0


def _frame(params: Filmic, display_grey: float, *, ends_before_power: bool) -> Frame:
    power = params.hardness if ends_before_power else 1
    black, white = (params.target_black / 100) ** power, (params.target_white / 100) ** power
    if not (-32 <= params.black <= 0 and black < display_grey < white):
        raise Unusable("has filmic settings whose grey does not lie between their black and their white")
    return Frame(min(params.black, -_NEAREST_EV), max(params.white, _NEAREST_EV), display_grey, black, white)
