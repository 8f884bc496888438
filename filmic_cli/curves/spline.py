"""The `spline` family: an interpolant through black, toe, shoulder and white (Aurélien Pierre, 2018).

Every intent is three cubic Hermite pieces; they differ in their tangents. The grey node is left out.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.record import record
from filmic_cli.curves.base import Curve, Family, Frame, last_valid
from filmic_cli.curves.log_nodes import LogSettings, Nodes
from filmic_cli.curves.log_solver import Interpolation, solve_log

_STEEPEST = 3.0  # past this a cubic overshoots its end
_LEAST_LATITUDE = 1e-3  # EV; toe and shoulder stay two nodes, so their slope survives at latitude 0


def natural_slopes(u: Array, s: Array) -> Array:
    """Slopes of the natural cubic spline: continuous curvature, and none at the ends."""
    system, target = np.zeros((4, 4)), np.zeros(4)
    for piece, (run, rise) in enumerate(zip(np.diff(u), np.diff(s), strict=True)):
        system[piece : piece + 2, piece : piece + 2] += np.array([[2, 1], [1, 2]]) / run
        target[piece : piece + 2] += 3 * rise / run**2
    return np.linalg.solve(system, target)


def _monotone_slopes(u: Array, s: Array) -> Array:
    """Slopes by Fritsch and Butland's weighted harmonic mean, which cannot overshoot."""
    run = np.diff(u)
    secant = np.diff(s) / run
    before, after = 2 * run[1:] + run[:-1], run[1:] + 2 * run[:-1]
    inner = (before + after) / (before / secant[:-1] + after / secant[1:])
    return np.concatenate([secant[:1], inner, secant[-1:]])


@record
class Pieces:
    """Three cubics in a parameter t from 0 to 1 each. Coefficients are lowest power first, by piece."""

    u: Array
    s: Array

    @staticmethod
    def _cubics(values: Array, slopes: Array, steps: Array) -> Array:
        rise, leave, arrive = np.diff(values), slopes[:-1] * steps, slopes[1:] * steps
        return np.array([values[:-1], leave, 3 * rise - 2 * leave - arrive, leave + arrive - 2 * rise])

    @classmethod
    def hermite(cls, u: Array, s: Array, slopes: Array) -> "Pieces":
        return cls(cls._cubics(u, np.ones(4), np.diff(u)), cls._cubics(s, slopes, np.diff(u)))

    @classmethod
    def centripetal(cls, u: Array, s: Array) -> "Pieces":
        """Catmull-Rom with knots spaced by the root of the distance, and each end's own chord as its tangent."""
        steps = np.sqrt(np.hypot(np.diff(u), np.diff(s)))

        secants = np.diff([u, s]) / steps
        inner = (secants[:, :-1] * steps[1:] + secants[:, 1:] * steps[:-1]) / (steps[1:] + steps[:-1])
        # A tangent over three times a neighbouring secant can make a loop; shortening it keeps its direction.
        inner *= np.minimum((3 * np.minimum(secants[:, :-1], secants[:, 1:]) / inner).min(axis=0), 1)
        du, ds = np.hstack([secants[:, :1], inner, secants[:, -1:]])
        return cls(cls._cubics(u, du, steps), cls._cubics(s, ds, steps))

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
            for _ in range(4):
                t = t - (a + t * (b + t * (c + t * d)) - u) / np.maximum(b + t * (2 * c + 3 * d * t), 1e-9)
        a, b, c, d = self.s[:, piece]
        s: Array = a + t * (b + t * (c + t * d))
        return s


_SLOPES: dict[str, Callable[[Array, Array], Array]] = {
    "contrasted": natural_slopes,
    "linear": _monotone_slopes,
    "optimized": lambda u, s: (natural_slopes(u, s) + _monotone_slopes(u, s)) / 2,
}


def _pieces(nodes: Nodes, intent: str, restraint: float = 0.0) -> Pieces:
    """`restraint` moves the slopes from the intent's own (0) to those that cannot overshoot (1)."""
    apart = replace(nodes, latitude=max(nodes.latitude, _LEAST_LATITUDE))
    u, s = np.array([(point.u, point.s) for point in (apart.black, apart.toe, apart.shoulder, apart.white)]).T
    if intent == "faded":
        return Pieces.centripetal(u, s)
    return Pieces.hermite(u, s, (1 - restraint) * _SLOPES[intent](u, s) + restraint * _monotone_slopes(u, s))


def _solve(settings: LogSettings, frame: Frame) -> Curve:
    def rises(nodes: Nodes, restraint: float = 0.0) -> bool:
        return _pieces(nodes, settings.intent, restraint).monotone()

    def build(nodes: Nodes) -> Function:
        needed = 0.0 if rises(nodes) else last_valid(partial(rises, nodes), 1.0, 0.0)
        return _pieces(nodes, settings.intent, needed)

    def gentle(nodes: Nodes) -> bool:
        """Whether a spline rises is not an interval in any setting, so fitting by it would make the look jump.
        This is, and the little overshoot that it lets through is restrained."""
        ends = ((nodes.toe, nodes.black), (nodes.shoulder, nodes.white))
        return nodes.contrast >= least_contrast(nodes) and all(
            nodes.steepness(*end) <= _STEEPEST for end in ends
        )

    def least_contrast(nodes: Nodes) -> float:
        return min(nodes.chord(nodes.black), nodes.chord(nodes.white)) / 2

    # A spline has no roll-off shapes, but a recipe holds no "auto".
    toe, shoulder = (
        "hyperbolic" if shape == "auto" else shape for shape in (settings.toe, settings.shoulder)
    )
    used = replace(settings, toe=toe, shoulder=shoulder)
    return solve_log(used, frame, Interpolation(build, gentle, least_contrast, also_monotone=rises))


SPLINE = Family(
    "A smooth spline through four nodes, as in the first filmic module of 2018.", LogSettings, _solve
)
