"""The `spline` family: an interpolant through black, toe, shoulder and white (Aurélien Pierre, 2018).

Every intent is three cubic Hermite pieces; they differ in their tangents. The grey node is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.curves.base import Curve, Family, Frame
from filmic_cli.curves.log_nodes import LogSettings, Nodes
from filmic_cli.curves.log_solver import Interpolation, solve_log

_LEAST_LATITUDE = 1e-3  # EV; toe and shoulder stay two nodes, so their slope survives at latitude 0


def _natural(u: Array, s: Array) -> Array:
    """Slopes of the natural cubic spline: continuous curvature, and none at the ends."""
    system, target = np.zeros((4, 4)), np.zeros(4)
    for piece, (run, rise) in enumerate(zip(np.diff(u), np.diff(s), strict=True)):
        system[piece : piece + 2, piece : piece + 2] += np.array([[2, 1], [1, 2]]) / run
        target[piece : piece + 2] += 3 * rise / run**2
    return np.linalg.solve(system, target)


def _monotone(u: Array, s: Array) -> Array:
    """Slopes by Fritsch and Butland's weighted harmonic mean, which cannot overshoot."""
    run = np.diff(u)
    secant = np.diff(s) / run
    before, after = 2 * run[1:] + run[:-1], run[1:] + 2 * run[:-1]
    inner = (before + after) / (before / secant[:-1] + after / secant[1:])
    return np.concatenate([secant[:1], inner, secant[-1:]])


@dataclass(frozen=True)
class _Pieces:
    """Three cubics in a parameter t from 0 to 1 each. Coefficients are lowest power first, by piece."""

    u: Array
    s: Array

    @staticmethod
    def _cubics(values: Array, slopes: Array, steps: Array) -> Array:
        rise, leave, arrive = np.diff(values), slopes[:-1] * steps, slopes[1:] * steps
        return np.array([values[:-1], leave, 3 * rise - 2 * leave - arrive, leave + arrive - 2 * rise])

    @classmethod
    def hermite(cls, u: Array, s: Array, slopes: Array) -> "_Pieces":
        return cls(cls._cubics(u, np.ones(4), np.diff(u)), cls._cubics(s, slopes, np.diff(u)))

    @classmethod
    def centripetal(cls, u: Array, s: Array) -> "_Pieces":
        """Catmull-Rom with knots spaced by the root of the distance, and each end's own chord as its tangent."""
        steps = np.sqrt(np.hypot(np.diff(u), np.diff(s)))

        def cubics(values: Array) -> Array:
            secant = np.diff(values) / steps
            inner = (secant[:-1] * steps[1:] + secant[1:] * steps[:-1]) / (steps[1:] + steps[:-1])
            return cls._cubics(values, np.concatenate([secant[:1], inner, secant[-1:]]), steps)

        return cls(cubics(u), cubics(s))

    def monotone(self) -> bool:
        _, b, c, d = np.concatenate([self.u, self.s], axis=1)
        turn = np.clip(np.divide(-c, 3 * d, out=np.zeros(6), where=d != 0), 0, 1)
        return all(np.all(b + t * (2 * c + 3 * d * t) >= -1e-12) for t in (0.0, turn, 1.0))

    def __call__(self, u: Array) -> Array:
        piece = np.searchsorted(self.u[0, 1:], u, side="right")
        a, b, c, d = self.u[:, piece]
        t = (u - a) / (b + c + d)
        if np.abs(self.u[2:]).max() > 1e-12:  # u is itself a cubic in t
            grid = np.linspace(0, 1, 257)
            along = np.concatenate([np.polynomial.polynomial.polyval(grid, cubic) for cubic in self.u.T])
            t = np.interp(u, along, np.concatenate([grid + index for index in range(3)])) - piece
            for _ in range(2):
                t = t - (a + t * (b + t * (c + t * d)) - u) / np.maximum(b + t * (2 * c + 3 * d * t), 1e-9)
        a, b, c, d = self.s[:, piece]
        s: Array = a + t * (b + t * (c + t * d))
        return s


_INTENTS: dict[str, Callable[[Array, Array], _Pieces]] = {
    "contrasted": lambda u, s: _Pieces.hermite(u, s, _natural(u, s)),
    "linear": lambda u, s: _Pieces.hermite(u, s, _monotone(u, s)),
    "faded": _Pieces.centripetal,
    "optimized": lambda u, s: _Pieces.hermite(u, s, (_natural(u, s) + _monotone(u, s)) / 2),
}


def _solve(settings: LogSettings, frame: Frame) -> Curve:
    def apart(nodes: Nodes) -> Nodes:
        return replace(nodes, latitude=max(nodes.latitude, _LEAST_LATITUDE))

    def pieces(nodes: Nodes) -> _Pieces:
        points = (nodes.black, nodes.toe, nodes.shoulder, nodes.white)
        return _INTENTS[settings.intent](np.array([p.u for p in points]), np.array([p.s for p in points]))

    def build(nodes: Nodes) -> Function:
        return pieces(apart(nodes))

    def monotone(nodes: Nodes) -> bool:
        return apart(nodes).in_order() and pieces(apart(nodes)).monotone()

    def least_contrast(nodes: Nodes) -> float:
        """A middle much flatter than the ends makes a cubic dip between the nodes."""
        return min(nodes.chord(nodes.black), nodes.chord(nodes.white)) / 2

    # A spline has no roll-off shapes, but a recipe holds no "auto".
    toe, shoulder = (
        "hyperbolic" if shape == "auto" else shape for shape in (settings.toe, settings.shoulder)
    )
    used = replace(settings, toe=toe, shoulder=shoulder)
    return solve_log(used, frame, Interpolation(build, monotone, least_contrast))


SPLINE = Family(
    "A smooth spline through four nodes, as in the first filmic module of 2018.", LogSettings, _solve
)
