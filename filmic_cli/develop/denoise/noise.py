"""How noisy a picture is, measured on a sample of its small patches.

As in Ponomarenko's method, the flattest patches of each brightness are chosen by their low frequencies, and the
noise is read from their high ones, on which that choice has no bearing. Texture can only add to a reading, so
the line is fitted to the lower ones.
"""

from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.parallel import spans
from filmic_cli.base.raster import stretches
from filmic_cli.develop.denoise.shrinkage import BLOCK, TRANSFORM
from filmic_cli.develop.denoise.sites import Sites

_STRIPS, _PATCHES = 32, 4096  # a narrow picture has more strips, and a small one fewer patches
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

_GRAIN = (
    0.35,
    0.65,
)  # the share of the noise in brightness that a strength of 1 leaves, of much and of little
_MUCH = 1e-4  # the variance at a tenth of white, at about ISO 6400

_FREQUENCY = np.add.outer(np.arange(BLOCK), np.arange(BLOCK)).ravel()
_BANDS = np.stack([_FREQUENCY < 6, (_FREQUENCY >= 6) & (_FREQUENCY < 9), _FREQUENCY >= 9], axis=1)


class Noise(NamedTuple):
    """A signal x from 0 to 1 has the variance shot * x + read."""

    shot: float
    read: float

    def variance(self, signal: float) -> float:
        return self.shot * signal + self.read

    def grain(self, strength: float) -> float:
        """The share of it that denoising leaves in brightness. Faint noise is better kept than the texture in it."""
        share = _GRAIN[0] * (_MUCH / (self.variance(0.1) + 1e-20)) ** 0.25
        return float(np.clip(share, *_GRAIN) ** strength)


def _rounded(value: float) -> float:
    """To the three digits that a recipe holds."""
    return float(f"{min(value, 1):.3g}")


class Sample:
    """Patches from all over a frame: the same ones whatever becomes of it."""

    def __init__(self, sites: Sites) -> None:
        patches, self._colors = _patches(sites)
        self.grid = patches.shape[:2]
        """How many there are down and across the frame."""
        self.patches = patches.reshape(-1, BLOCK**2)
        """Their signals from 0 to 1, one patch in a row."""
        self.levels = self.patches.mean(axis=1)
        """The mean signal of each."""
        self._is_raw = sites.is_raw
        self._channels = 1 if sites.is_raw else len(sites.gains)

    def noise(self, stated: tuple[tuple[float, float], ...] = ()) -> Noise:
        """`stated` is what the file says of each channel. It is taken only if the picture bears it out."""
        levels, variances, weights = self._readings()
        if not len(levels):
            return Noise(0.0, 0.0)
        noise = _fitted(levels, variances, weights)
        if stated and np.all(np.isfinite(stated)) and np.min(stated) >= 0:
            claim = Noise(*np.mean(stated, axis=0).tolist())
            ends = levels[[len(levels) // 6, -1 - len(levels) // 6]].tolist()
            if all(_BELIEVED[0] < claim.variance(x) / noise.variance(x) < _BELIEVED[1] for x in ends):
                noise = claim
        return Noise(*(_rounded(term) if term > 1e-12 else 0.0 for term in noise))

    def _readings(self) -> tuple[Float64, Float64, Float64]:
        """For each group of patches: its level, the variance of its noise, and how far to trust that."""
        levels, energy = _energies(self.patches, self._colors)
        peaks = self.patches.max(axis=1, initial=0)
        usable = peaks < (_CLIPPED if self._is_raw else np.inf)
        is_lower = peaks < 0.99 * peaks.max(initial=0)  # the true ceiling may lie below the stated one
        if is_lower.sum() > len(peaks) / 4:  # or else it is one even surface
            usable &= is_lower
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
        return levels, variances * self._channels, weights


def _energies(patches: Array, colors: Array) -> tuple[Array, Array]:
    """For each patch, the signal whose noise it shows, and its energy at low, middle and high frequencies.

    Its colours are first made about equally bright, or the mosaic would turn coarse texture into fine.
    """
    members = (colors[:, None] == np.flatnonzero(np.bincount(colors))).astype(np.float32)
    averaging, shares = members / members.sum(axis=0), members.mean(axis=0)
    means = patches @ averaging
    lit = np.maximum(means, 0)
    squares = (lit + 0.15 * lit.max(axis=1, keepdims=True) + 1e-3) ** -2
    squares /= (squares @ shares)[:, None]
    # Neither a colour's mean nor an even slope is texture.
    smooth = np.linalg.qr(np.column_stack([members, *np.divmod(np.arange(BLOCK**2), BLOCK)]))[0]
    transform = (TRANSFORM - smooth @ (smooth.T @ TRANSFORM)).astype(np.float32)
    bands = (_BANDS / ((transform**2).sum(axis=0) @ _BANDS)).astype(
        np.float32
    )  # noise reads the same in each
    energies = np.empty((len(patches), 3), np.float32)
    for part in spans(len(patches), 256):
        balanced = (patches[part] - means[part] @ members.T) * (np.sqrt(squares[part]) @ members.T)
        energies[part] = (balanced @ transform) ** 2 @ bands
    return (means * squares) @ shares, energies


def _patches(sites: Sites) -> tuple[Array, Array]:
    """Their signals, down x across x sites, and the colour of each site.

    A raw file that has every colour at every site is read as the mosaic that it may have been. In any other
    picture neighbours and channels share their noise, so every other pixel is taken, and its channels' mean.
    """
    step = 1 if sites.is_raw else 2
    side, (height, width) = BLOCK * step, sites.samples.shape[:2]
    pitch = side + -side % sites.period
    y, x = np.ogrid[:BLOCK, :BLOCK]
    colors = sites.pattern[y % sites.pattern.shape[0], x % sites.pattern.shape[1]].ravel()
    if min(height, width) < pitch:
        return np.empty((0, 0, BLOCK**2), np.float32), colors
    tops = _spaced(height // pitch, max(_STRIPS, _PATCHES // (width // pitch))) * pitch
    lefts = _spaced(width // pitch, _PATCHES // len(tops)) * pitch
    columns = (lefts[:, None] + np.arange(0, side, step)).ravel()
    black = sites.black.astype(np.float32).take(columns % sites.black.shape[1], axis=1)
    strips = [
        sites.samples[top : top + side : step].take(columns, axis=1)
        for lot in stretches(sites.samples, len(tops))
        for top in tops[lot].tolist()
    ]
    pixels = np.array(strips) - black[(tops[:, None] + np.arange(0, side, step)) % len(black)]
    pixels = pixels.reshape(len(tops), BLOCK, len(lefts), BLOCK, -1).swapaxes(1, 2)
    pixels = pixels.reshape(-1, BLOCK, BLOCK, pixels.shape[4]) / np.float32(sites.span)
    if sites.is_raw and not sites.is_mosaic:
        colors = _likeliest_mosaic(pixels).ravel()
        signals = pixels.reshape(len(pixels), BLOCK**2, -1)[:, np.arange(BLOCK**2), colors]
    else:
        signals = pixels[..., 0] if sites.is_mosaic else pixels.mean(axis=3)
    return signals.reshape(len(tops), len(lefts), BLOCK**2), colors


def _likeliest_mosaic(pixels: Array) -> Array:
    """The colour of each site of a patch. Values that were measured are rougher than those filled in."""
    y, x = np.ogrid[:BLOCK, :BLOCK]
    bends = 2 * pixels[:, 2:-2, 2:-2] - pixels[:, :-4, :-4] - pixels[:, 4:, 4:]
    roughness = np.sqrt(np.abs(bends)).sum(axis=0)  # the root keeps edges from deciding
    layouts = [((y + down) % 2 + (x + across) % 2) % pixels.shape[3] for down, across in np.ndindex(2, 2)]
    scores = [np.take_along_axis(roughness, colors[2:-2, 2:-2, None], 2).sum() for colors in layouts]
    return np.asarray(layouts[np.argmax(scores)])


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
    cost = misfit.sum(axis=2) / (weights.sum() + 1) + 0.03 * np.log2(_KNEES / _USUAL_KNEE)[:, None] ** 2
    knee, line = np.unravel_index(cost.argmin(), cost.shape)
    shot = float(np.exp(shots[knee, line]))
    return Noise(shot, shot * float(_KNEES[knee]))
