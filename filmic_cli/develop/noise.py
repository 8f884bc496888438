"""How noisy a picture is, measured on a sample of its small patches.

As in Ponomarenko's method, the flattest patches of each brightness are chosen by their low frequencies, and the
noise is read from their high ones, on which that choice has no bearing. Texture can only add to a reading, so
the line is fitted to the lower ones.
"""

from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.raster import finished_with
from filmic_cli.develop.shrinkage import BLOCK, TRANSFORM
from filmic_cli.develop.sites import Sites

_STRIPS, _PATCHES = 64, 6000  # at most
_LEAST_PATCHES = 6
_GROUPS, _LEAST_GROUP = 12, 128  # of patches of like brightness
_FLATTEST = 0.08  # the share of a group that is read, at the least
_FLAT = 1.5  # so is any patch whose low frequencies are within this many times the noise
_CLIPPED = 0.85  # of white
_TEXTURE_FALLS = 2.5  # its energy, from the middle frequencies to the high ones, in a sharp photograph
_KNEES = 2.0 ** np.arange(-16, 2.1, 0.25)  # read over shot: the signal at which the two are equal
_USUAL_KNEE = 2.0**-9.5  # decides if the picture has only one brightness
_SCATTER = 0.15  # of the logarithms of good readings
_BELIEVED = (0.25, 1.5)  # a file's own figures, over what was measured

_FREQUENCY = np.add.outer(np.arange(BLOCK), np.arange(BLOCK)).ravel()
_BANDS = np.stack([_FREQUENCY < 6, (_FREQUENCY >= 6) & (_FREQUENCY < 9), _FREQUENCY >= 9], axis=1)


class Noise(NamedTuple):
    """A signal x from 0 to 1 has the variance shot * x + read."""

    shot: float
    read: float

    def variance(self, signal: float) -> float:
        return self.shot * signal + self.read


def rounded(value: float) -> float:
    """To the three digits that a recipe holds."""
    return float(f"{min(value, 1):.3g}")


class Sample:
    """Patches from all over a frame: the same ones whatever becomes of it."""

    def __init__(self, sites: Sites) -> None:
        patches, colors = _patches(sites)
        self.levels = patches.mean(axis=1)
        """The mean signal of each."""
        self._patches, self._colors, self._clips = patches, colors, sites.clips

    def noise(self, stated: tuple[tuple[float, float], ...] = ()) -> Noise:
        """`stated` is what the file says of each channel. It is taken only if the picture bears it out."""
        levels, variances, weights = self._readings()
        if not len(levels):
            return Noise(0.0, 0.0)
        noise = _fitted(levels, variances, weights)
        if stated and np.all(np.isfinite(stated)) and np.min(stated) >= 0:
            claim = Noise(*np.mean(stated, axis=0).tolist())
            ends = np.quantile(levels, (0.15, 0.85)).tolist()
            if all(_BELIEVED[0] < claim.variance(x) / noise.variance(x) < _BELIEVED[1] for x in ends):
                noise = claim
        return Noise(*(rounded(term) if term > 1e-12 else 0.0 for term in noise))

    def _readings(self) -> tuple[Float64, Float64, Float64]:
        """For each group of patches: its level, the variance of its noise, and how far to trust that."""
        levels, energy = _energies(self._patches, self._colors)
        peaks = self._patches.max(axis=1, initial=0)
        usable = peaks < min(_CLIPPED if self._clips else np.inf, 0.99 * peaks.max(initial=0))
        is_blank = energy[:, 2] <= 1e-11 * levels**2
        if is_blank[usable].sum() < usable.sum() / 3:  # a border. More would be a picture without noise
            usable &= ~is_blank
        order = np.flatnonzero(usable)[np.argsort(levels[usable], kind="stable")]
        if len(order) < _LEAST_PATCHES:
            return np.empty(0), np.empty(0), np.empty(0)
        readings = []
        for group in np.array_split(order, min(max(len(order) // _LEAST_GROUP, 1), _GROUPS)):
            lows, highs = energy[group, 0], energy[group, 2]
            ranks = np.argsort(lows, kind="stable")[: max(round(_FLATTEST * len(group)), _LEAST_PATCHES)]
            usual = np.sort(highs[ranks])[len(ranks) // 2]
            is_flat = lows <= max(lows[ranks[-1]], _FLAT * usual)
            flattest = group[is_flat & (highs <= 4 * usual)]  # no hot pixel or star
            low, middle, high = energy[flattest].mean(axis=0) + 1e-14
            variance = max(high - max(middle - 1.1 * high, 0) / (_TEXTURE_FALLS - 1), high / 2)
            readings.append((max(levels[flattest].mean(), 0), variance, min(high / low, 1) ** 2))
        levels, variances, weights = np.array(readings, np.float64).T
        return levels, variances, weights


def _energies(patches: Array, colors: Array) -> tuple[Array, Array]:
    """For each patch, the signal whose noise it shows, and its energy at low, middle and high frequencies.

    Its colours are first made about equally bright, or the mosaic would turn coarse texture into fine.
    """
    members = (colors[:, None] == np.unique(colors)).astype(np.float32)
    averaging, shares = members / members.sum(axis=0), members.mean(axis=0)
    means = patches @ averaging
    lit = np.maximum(means, 0)
    squares = (lit + 0.15 * lit.max(axis=1, keepdims=True) + 1e-3) ** -2
    squares /= (squares @ shares)[:, None]
    # Neither a colour's mean nor an even slope is texture.
    smooth = np.linalg.qr(np.column_stack([members, *np.divmod(np.arange(BLOCK**2), BLOCK)]))[0]
    transform = (TRANSFORM - smooth @ (smooth.T @ TRANSFORM)).astype(np.float32)
    spectra = (patches - means @ members.T) * (np.sqrt(squares) @ members.T) @ transform
    of_noise = (transform**2).sum(axis=0)
    return (means * squares) @ shares, spectra**2 @ (_BANDS / (of_noise @ _BANDS)).astype(np.float32)


def _patches(sites: Sites) -> tuple[Array, Array]:
    """Their signals from 0 to 1, one patch in a row, and the colour of each column.

    Where every pixel has all colours they were probably interpolated, which only every other pixel is free of.
    """
    step = 1 if sites.is_mosaic else 2
    side, (height, width) = BLOCK * step, sites.samples.shape[:2]
    pitch = side + -side % sites.period
    y, x = np.ogrid[:BLOCK, :BLOCK]
    colors = sites.pattern[y % sites.pattern.shape[0], x % sites.pattern.shape[1]].ravel()
    if min(height, width) < pitch:
        return np.empty((0, BLOCK**2), np.float32), colors
    tops = _spaced(height // pitch, _STRIPS) * pitch
    lefts = (
        _spaced(width // pitch, _PATCHES // len(tops) // (1 if sites.is_mosaic else len(sites.gains))) * pitch
    )
    columns = (lefts[:, None] + np.arange(0, side, step)).ravel()
    black = sites.black.astype(np.float32).take(columns % sites.black.shape[1], axis=1)
    strips = []
    for top in tops.tolist():
        strip = sites.samples[top : top + side : step].take(columns, axis=1)
        strips.append(strip - black[np.arange(top, top + side, step) % len(black)])
        finished_with(sites.samples, slice(top, top + side))
    patches = np.reshape(strips, (len(tops), BLOCK, len(lefts), BLOCK, -1)).transpose(0, 2, 4, 1, 3)
    return patches.reshape(-1, BLOCK**2) / np.float32(sites.span), colors


def _spaced(length: int, most: int) -> Array:
    count = min(length, most)
    return (2 * np.arange(count) + 1) * length // (2 * count)


def _fitted(levels: Float64, variances: Float64, weights: Float64) -> Noise:
    """Tries every knee, and for each the line through every reading."""
    shots = np.log(variances / (levels + _KNEES[:, None]))
    above = shots[:, None, :] - shots[:, :, None]
    # Each line is moved to the mean of the readings near it, lest the lowest of them decide.
    near = weights / (1 + (above / _SCATTER) ** 2) ** 2
    shift = (near * above).sum(axis=2) / near.sum(axis=2)
    shots, above = shots + shift, above - shift[..., None]
    misfit = np.log1p((above / _SCATTER) ** 2) * np.where(above < 0, 3, weights)
    cost = misfit.sum(axis=2) / weights.sum() + 0.03 * np.log2(_KNEES / _USUAL_KNEE)[:, None] ** 2
    knee, line = np.unravel_index(cost.argmin(), cost.shape)
    shot = float(np.exp(shots[knee, line]))
    return Noise(shot, shot * float(_KNEES[knee]))
