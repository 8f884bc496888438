"""The `hyperbolic` and `polynomial` families: a straight middle with a roll-off at each end.

Both ends are one problem, mirrored: leave the node with slope C and rise by P over a run of X. Each shape
is written for t = χ/X and returns ψ/P, so it depends only on the steepness h = C X / P.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.record import record
from filmic_cli.curves.base import Curve, Family, Frame
from filmic_cli.curves.log_nodes import LogSettings, Nodes, Point
from filmic_cli.curves.log_solver import Interpolation, solve_log


def _hyperbola(t: Array, h: float, beta: float) -> Array:
    """Mr. Teatime, 2021. Written with 1/c, which goes to 0 as the end becomes straight."""
    h = max(h, 1.0)
    k = beta * (h - 1 + math.sqrt((h - 1) * (h + 3))) / 2
    q = k * t * t + t
    return np.asarray(h * q / (1 + q * (h - 1 / (k + 1))))


def _quartic(t: Array, h: float, _beta: float) -> Array:
    """Aurélien Pierre's proposal: no curvature at the join and a flat end."""
    return np.asarray(t * (h + t * t * (4 - 3 * h + (2 * h - 3) * t)))


def _cubic(t: Array, h: float, _beta: float) -> Array:
    """No curvature at the join and a free end."""
    return t * (h + (1 - h) * t * t)


@record
class _Shape:
    rise: Callable[[Array, float, float], Array]
    least: float
    most: float
    """With `least`, the steepness over which the shape is monotone."""


SHAPES = {
    "hyperbolic": _Shape(_hyperbola, 1.0, 1000.0),  # any steeper is a corner
    "quartic": _Shape(_quartic, 0.0, 2.0),
    "cubic": _Shape(_cubic, 0.0, 1.5),
}


def s_curve(
    nodes: Nodes, ends: Sequence[tuple[_Shape, Point, Point]], betas: Sequence[float], u: Array
) -> Array:
    """The line through grey, with a shape in its place from each of these nodes to its end."""
    s: Array = nodes.grey.s + nodes.contrast * (u - nodes.grey.u)
    for (shape, node, end), beta in zip(ends, betas, strict=True):
        t = (u - node.u) / (end.u - node.u)
        rise = shape.rise(np.maximum(t, 0), nodes.steepness(node, end), beta)
        s = np.where(t > 0, node.s + (end.s - node.s) * rise, s)
    return s


def _interpolation(toe: _Shape, shoulder: _Shape, betas: tuple[float, float]) -> Interpolation:
    def ends(nodes: Nodes) -> list[tuple[_Shape, Point, Point]]:
        return [(toe, nodes.toe, nodes.black), (shoulder, nodes.shoulder, nodes.white)]

    def build(nodes: Nodes) -> Function:
        return partial(s_curve, nodes, ends(nodes), betas)

    def monotone(nodes: Nodes) -> bool:
        return all(
            shape.least - 1e-9 <= nodes.steepness(node, end) <= shape.most + 1e-9
            for shape, node, end in ends(nodes)
        )

    def least_contrast(nodes: Nodes) -> float:
        return max(shape.least * nodes.chord(end) for shape, _, end in ends(nodes))

    return Interpolation(build, monotone, least_contrast)


def _solve(own_shape: str, settings: LogSettings, frame: Frame) -> Curve:
    toe, shoulder = (own_shape if shape == "auto" else shape for shape in (settings.toe, settings.shoulder))
    betas = settings.beta if isinstance(settings.beta, tuple) else (settings.beta, settings.beta)
    interpolation = _interpolation(SHAPES[toe], SHAPES[shoulder], betas)
    return solve_log(replace(settings, toe=toe, shoulder=shoulder), frame, interpolation)


HYPERBOLIC = Family(
    "A straight middle with hyperbolic ends that keep some detail all the way to black and white.",
    LogSettings,
    partial(_solve, "hyperbolic"),
)
POLYNOMIAL = Family(
    "A straight middle with quartic ends that arrive flat: firmer blacks and brighter highlights.",
    LogSettings,
    partial(_solve, "quartic"),
)
