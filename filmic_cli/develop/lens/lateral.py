"""Measure lateral colour in a sensor's counts: how much larger or smaller red's and blue's pictures are than green's.

Only some tiles with edges in them are read. In each, every channel is blurred alike, which hides the mosaic. Red
is then explained as a multiple of green, plus a multiple of green's slope away from the middle, and that second
multiple is a shift (Lucas and Kanade, 1981). An edge between any two colours fits this, so the subject's own
colours do not count as fringes. One curve over the radius is fitted to all the shifts.
"""

import math
from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.raster import stretches
from filmic_cli.base.sensor import Area, Sensor
from filmic_cli.develop.lens.optics import Box
from filmic_cli.develop.sections.lens import Terms

_BLOCK = 6  # sites, after which both Bayer and X-Trans mosaics repeat
_SIDE = 8 * _BLOCK  # of a tile
_BLUR = 1.5  # sites
_SPOTS = np.arange(8.5, _SIDE - 8, 2, dtype=np.float32)  # where a tile's blurred values are taken
_CANDIDATES, _REGIONS, _TILES = 1500, 170, 96  # the best of each region competes
_GLIMPSE = np.arange(_BLOCK, _SIDE, 2 * _BLOCK)  # the sites by which a candidate is judged
_CLIPPING = 0.9  # of white
_FEWEST_TILES = 10
_FAINTEST_EDGE = 0.004  # the slope that is left to tell a shift by, as a share of the tile's light
_BEST_CASE, _WORST_CASE = 0.05, 1.0  # pixels by which one tile's shift may be off
_ALIASED = 0.5  # and by which one with a perfectly sharp edge may be off without showing it
_ALIKE = 8  # about so many neighbouring spots share their noise
_USUAL = np.array([10, 1, 0.3, 0.3])  # pixels, for the curve's two terms and for a shift of the whole channel
_SUSPECTED, _VISIBLE, _LARGEST = 0.12, 0.3, 8.0  # pixels
_CERTAINTY = 4  # standard errors
_MOST_ROUNDS, _SETTLED = 5, 0.04
_RADII = np.linspace(0, 1, 33)


class _Tiles(NamedTuple):
    light: Float32
    """Tiles x rows x columns, and then channels unless it is a mosaic."""
    places: Array
    """Of their middles, from the picture's, in units of half its diagonal."""


def measured(sensor: Sensor) -> Terms | None:
    """As `lens.lateral_color`. None if the picture has no fringes to see, or too few edges to tell."""
    area, pattern = sensor.full_crop or sensor.crop, sensor.pattern
    if pattern is not None and np.any(_BLOCK % np.array(pattern.shape)):
        return None
    tiles = _chosen(sensor, area)
    if tiles is None:
        return None
    green = _blurred(tiles, pattern, 1)
    explaining = _explaining(green, tiles.places)
    red, blue = (_curve(tiles, pattern, channel, explaining) for channel in (0, 2))
    if not (red.any() or blue.any()):
        return None
    unit = Box.of(area).half_diagonal
    return tuple(round(float(term), 6) + 0.0 for a, b in (red, blue) for term in (1 + a / unit, 0, b / unit))


def _candidates(area: Area) -> tuple[Array, Array]:
    """The tops and lefts of tiles on a grid, each pushed aside so that they cannot keep step with a fence."""
    spacing = max(math.sqrt(math.prod(map(len, area)) / _CANDIDATES), _SIDE * 2 / 3)
    shape = [max(int((len(side) - _SIDE - _BLOCK) // spacing), 0) for side in area]
    cells = np.indices(shape)
    numbers = np.arange(cells.size).reshape(cells.shape)
    scattered = cells + numbers**2 * math.sqrt(2) % 1
    tops, lefts = (
        _BLOCK
        * np.ceil((side.start + along * (len(side) - _SIDE - _BLOCK) / max(count, 1)) / _BLOCK).astype(int)
        for side, along, count in zip(area, scattered, shape, strict=True)
    )
    return tops, lefts


def _chosen(sensor: Sensor, area: Area) -> _Tiles | None:
    """Those from all over the picture whose green changes most on the way outwards, and is not clipped."""
    pattern, picture, black = sensor.pattern, Box.of(area), float(sensor.black.mean())
    tops, lefts = _candidates(area)
    if tops.size < _FEWEST_TILES:
        return None
    places = (lefts + 1j * tops + (_SIDE - 1) * (0.5 + 0.5j) - picture.middle) / picture.half_diagonal

    y, x = (0, 0) if pattern is None else np.argwhere(pattern == 1)[0]
    greens = sensor.counts if pattern is not None else sensor.counts[..., 1]
    rows, columns = tops + (_GLIMPSE + y)[:, None, None, None], lefts + (_GLIMPSE + x)[:, None, None]
    lots = stretches(sensor.counts, len(tops))
    glimpses = np.concatenate([greens[rows[:, :, lot], columns[:, lot]] for lot in lots], axis=2)
    limit = black + _CLIPPING * (sensor.white - black)
    roots = np.sqrt(np.maximum(glimpses.astype(np.float32) - black, 0))  # in which noise is about even
    down, across = (np.square(np.diff(roots, axis=axis)).sum(axis=(0, 1)) for axis in (0, 1))
    scores = (down * places.imag**2 + across * places.real**2) * (glimpses.max(axis=(0, 1)) < limit)

    side = max(round(math.sqrt(scores.size / _REGIONS)), 1)
    order = np.argsort(-scores, axis=None, kind="stable")[: np.count_nonzero(scores > 0)]
    row, column = np.unravel_index(order, scores.shape)
    firsts = np.unique(row // side * scores.size + column // side, return_index=True)[1]
    best = order[np.sort(firsts)[:_TILES]]
    if len(best) < _FEWEST_TILES:
        return None
    corners = list(zip(tops.flat[best], lefts.flat[best], strict=True))
    tiles = np.concatenate(
        [
            np.stack([sensor.counts[y : y + _SIDE, x : x + _SIDE] for y, x in corners[lot]])
            for lot in stretches(sensor.counts, len(corners))
        ]
    )
    kept = tiles.reshape(len(tiles), -1).max(axis=1) < limit
    if np.count_nonzero(kept) < _FEWEST_TILES:
        return None
    return _Tiles(np.subtract(tiles[kept], black, dtype=np.float32), places.flat[best[kept]])


def _blurred(tiles: _Tiles, pattern: Array | None, channel: int, shifts: Array | None = None) -> Float32:
    """One channel at each tile's spots, which are moved by `shifts`."""

    def weights(moves: Array | float) -> Float32:
        spots = _SPOTS + np.asarray(moves, np.float32)[..., None]
        distances = (np.arange(_SIDE, dtype=np.float32) - spots[..., None]) / _BLUR
        return np.asarray(np.exp(-0.5 * np.minimum(distances**2, 60)), np.float32)  # tinier floats are slow

    down, across = (
        (weights(0), weights(0)) if shifts is None else (weights(shifts.imag), weights(shifts.real))
    )
    across = np.ascontiguousarray(across.swapaxes(-1, -2))
    if pattern is None:
        light, present = np.ascontiguousarray(tiles.light[..., channel]), np.ones((_SIDE, _SIDE), np.float32)
    else:
        present = np.tile(pattern == channel, _SIDE // np.array(pattern.shape)).astype(np.float32)
        light = tiles.light * present
    return np.asarray(down @ light @ across / (down @ present @ across), np.float32)


class _Explaining(NamedTuple):
    """What a tile of another channel is made of: green's outward slope, green, its curvature, and a plane."""

    parts: Array
    """Tiles x parts x spots."""
    inverse: Array
    """Of their products with each other."""


def _explaining(green: Float32, places: Array) -> _Explaining:
    green = green / np.maximum(green.mean(axis=(1, 2), keepdims=True), 1)
    up, down, left, right = green[:, :-2, 1:-1], green[:, 2:, 1:-1], green[:, 1:-1, :-2], green[:, 1:-1, 2:]
    middle, outwards = green[:, 1:-1, 1:-1], (places / np.maximum(abs(places), 1e-9))[:, None, None]
    parts = np.ones((len(green), 6, *middle.shape[1:]))
    parts[:, 0] = ((right - left) * outwards.real + (down - up) * outwards.imag) / 4
    parts[:, 1] = middle
    parts[:, 2] = up + down + left + right - 4 * middle  # the channels are seldom equally sharp
    parts[:, 3:5] = np.indices(middle.shape[1:])
    parts = parts.reshape(len(green), 6, -1)
    return _Explaining(parts, np.linalg.inv(parts @ parts.swapaxes(1, 2) + 1e-9 * np.eye(6)))


def _shifts(blurred: Float32, explaining: _Explaining) -> tuple[Array, Array]:
    """How far outwards each tile lies from green's, and the variance of that. It is infinite with no edge."""
    parts, inverse = explaining
    values = blurred[:, 1:-1, 1:-1].reshape(len(blurred), -1, 1).astype(np.float64)
    shares = inverse @ (parts @ values)
    misfit = np.square(values - parts.swapaxes(1, 2) @ shares).mean(axis=(1, 2))
    slope, gain, doubt = shares[:, 0, 0], shares[:, 1, 0], inverse[:, 0, 0]
    with np.errstate(all="ignore"):
        shifts, variances = -slope / gain, _ALIKE * misfit * doubt / gain**2 + _BEST_CASE**2
    has_edge = doubt * parts.shape[2] < _FAINTEST_EDGE**-2
    tells = has_edge & (variances < _WORST_CASE**2) & (abs(shifts) < _LARGEST)
    return np.where(tells, shifts, 0), np.where(tells, variances, np.inf)


def _curve(tiles: _Tiles, pattern: Array | None, channel: int, explaining: _Explaining) -> Array:
    """`a` and `b` of a shift of `a r + b r³` pixels, or zeros.

    A slope tells only of a small shift, so each round measures what the last one has left.
    """
    radii = np.maximum(abs(tiles.places), 1e-9)
    outwards = tiles.places / radii
    # A stabiliser can move a whole channel one way, and so can detail that is too fine for the mosaic.
    design = np.stack([radii, radii**3, outwards.real, outwards.imag], axis=1)
    along = np.stack([_RADII, _RADII**3], axis=1)
    curve = nothing = np.zeros(2)
    for attempt in range(_MOST_ROUNDS):
        known = design[:, :2] @ curve
        moved = _blurred(tiles, pattern, channel, known * outwards if attempt else None)
        shifts, variances = _shifts(moved, explaining)
        if np.count_nonzero(np.isfinite(variances)) < _FEWEST_TILES:
            return nothing
        terms, covariance = _fitted(design, known + shifts, variances)
        change, curve = abs(along @ (terms[:2] - curve)).max(), terms[:2]
        sizes, errors = abs(along @ curve), np.sqrt(np.sum(along @ covariance[:2, :2] * along, axis=1))
        if not np.any(sizes > np.maximum(_SUSPECTED, 2 * errors)) or sizes.max() > _LARGEST:
            return nothing
        if change < _SETTLED:
            break
    is_sure = np.any(sizes > np.maximum(_VISIBLE, _CERTAINTY * errors))
    helps = math.hypot(*terms[2:]) < abs(design[:, :2] @ curve).mean()  # or it would add fringes on one side
    return curve if is_sure and helps else nothing


def _fitted(design: Array, shifts: Array, variances: Array) -> tuple[Array, Array]:
    """The terms and their covariance, by least squares in which tiles that disagree count for less."""
    tells = np.isfinite(variances)
    design, shifts, variances = design[tells], shifts[tells], variances[tells]
    weights, prior = 1 / (variances + _ALIASED**2), np.diag(_USUAL**-2.0)
    for _ in range(4):
        inverse = np.linalg.inv(design.T * weights @ design + prior)
        terms = inverse @ (design.T * weights @ shifts)
        misses = (shifts - design @ terms) ** 2
        # The tiles cannot know all of their error. What most of them are off by is added to each.
        expected = variances + max(float(np.sort(misses - variances)[3 * len(misses) // 4]), 0)
        weights = 1 / (expected + misses / 4)
    return terms, inverse
