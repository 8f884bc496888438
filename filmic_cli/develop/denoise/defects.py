"""Find dead sites, and hot ones that come in pairs or small clusters, which `hot_pixels` takes for stars.

A quick test finds the sites that differ greatly from eight of their colour, too far away to be in the same cluster.
Each of those is then judged by its surroundings. Whatever a lens draws fades into the ring of sites around it,
and a defect does not. native/denoise_defects.c does the quick test faster.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import spans
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.native import native

_WIDEST = 4  # sites across a cluster
_AROUND = [(y, x) for y in (0, -1, 1) for x in (0, -1, 1)]
_AT_A_TIME = 2048
_LEAST_SIGMAS, _LEAST_COUNTS = 8.0, 24  # by which a suspect differs; the first of the read noise

_FEW_HOT, _MOST_HOT = 4, 9
_EVEN = 0.6  # the weakest site of more than a few, over the brightest. A star that large falls off more
_STUCK = 0.9  # the same, from which sites are more alike than a star makes them
_LOPSIDED = 1.6  # between the diagonals of a block, for a star's colour and noise
_HOT_SIGMAS, _MEMBER_SIGMAS = 16.0, 5.0  # of noise and texture together, and of noise
_MEMBER_SHARE = 0.12  # of the brightest site's excess
_SPILL, _MOST_SPILL = (
    0.005,
    0.025,
)  # the share by which a few hot sites may lift their ring; and with its noise

_MOST_DEAD = 6
_DEAD_SHARE, _DEAD_SIGMAS = 0.125, 6.0  # of the light around it; and how far that is above the noise
_DEAD_SPILL = 0.12  # the share by which its ring may be darkened
_DARKEST_SOUND = (0.55, 0.85)  # of their usual light, for the sites around one that has none, or a little


class Levels(NamedTuple):
    """In counts. A site with `x` of them above black has the variance shot * x + read."""

    black: float
    saturated: float
    shot: float
    read: float


def reach(period: int) -> int:
    """How far from a site those lie that it is compared with."""
    return _WIDEST + -_WIDEST % period


def found(plane: Array, margin: int, sites: Sites, levels: Levels) -> Iterator[tuple[Array, Array]]:
    """As `hot_pixels.Finder` gives them, a few at a time. The margin is at least the `reach`."""
    far = reach(sites.period)
    suspects = _suspects(plane, margin, far, levels)
    for part in spans(len(suspects), _AT_A_TIME):
        y, x = np.divmod(suspects[part], plane.shape[1] - 2 * margin)
        counts = sliding_window_view(plane, (2 * far + 1,) * 2)[y + margin - far, x + margin - far]
        is_defect, light = _judged(counts - np.float32(levels.black), sites, y, x, levels)
        light += levels.black + 0.5 * (plane.dtype.kind == "u")
        yield suspects[part][is_defect], light.clip(0, 65535).astype(plane.dtype)


def _suspects(plane: Array, margin: int, far: int, levels: Levels) -> Array:
    """Their places within the margin, counted along the rows."""
    black = int(min(max(levels.black, 0), 65535))
    least = int(min(max(_LEAST_SIGMAS * levels.read**0.5, _LEAST_COUNTS), 65535))
    if plane.dtype == np.uint16 and (extension := native()):
        return np.frombuffer(extension.suspects(plane, margin, far, black, least), np.int64)
    shape = [length - 2 * margin for length in plane.shape]
    nine = [plane[margin + y * far :, margin + x * far :][: shape[0], : shape[1]] for y, x in _AROUND]
    here, highest, lowest = (
        np.maximum(each, black).astype(np.float32) - black
        for each in (nine[0], reduce(np.maximum, nine[1:]), reduce(np.minimum, nine[1:]))
    )
    is_bright = here - highest > np.maximum(np.maximum(highest, least), 3 * (highest - lowest))
    return np.flatnonzero(is_bright | ((lowest > least) & (here <= lowest // 4)))


def _judged(light: Array, sites: Sites, y: Array, x: Array, levels: Levels) -> tuple[Array, Array]:
    """Of the squares around these sites: which have a defect in the middle, and the light that those should have."""
    far, pattern, (tall, wide) = light.shape[1] // 2, sites.pattern, sites.pattern.shape
    offsets, usual = np.arange(-far, far + 1), np.empty_like(light)
    colors = pattern[(y[:, None, None] + offsets[:, None]) % tall, (x[:, None, None] + offsets) % wide]
    for color in range(pattern.max() + 1):  # each site's colour's median
        own = colors == color
        ranked = np.sort(np.where(own, light, np.inf).reshape(len(light), -1))
        np.copyto(usual, ranked[np.arange(len(light)), own.sum(axis=(1, 2)) // 2, None, None], where=own)
    sigma = np.sqrt(levels.shot * np.maximum(usual, 0) + levels.read)
    (is_hot, hot), (is_dead, dead) = (
        _hot(light - usual, sigma, sites.gains[colors]),
        _dead(light, usual, sigma, levels.read),
    )
    is_defect = is_hot | is_dead
    is_sound = ~np.where(is_hot[:, None, None], hot, dead) & (colors == colors[:, far, far, None, None])
    weights = is_sound[is_defect] / np.maximum(np.add.outer(offsets**2, offsets**2), 1) ** 2.0 + 1e-12
    return is_defect, (weights * light[is_defect]).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))


def _hot(excess: Array, sigma: Array, gains: Array) -> tuple[Array, Array]:
    """Whether the middle site is one of several hot ones, and where those are."""
    far = excess.shape[1] // 2
    peak = excess[:, far - 2 : far + 3, far - 2 : far + 3].max(axis=(1, 2))
    members = excess > np.maximum(_MEMBER_SIGMAS * sigma, _MEMBER_SHARE * peak[:, None, None])
    count = members.sum(axis=(1, 2))
    weakest = np.where(members, excess, np.inf).min(axis=(1, 2))
    is_few = count <= _FEW_HOT
    is_cluster = (
        members[:, far, far] & (count > 1) & (is_few | ((count <= _MOST_HOT) & (weakest > _EVEN * peak)))
    )
    if not is_cluster.any():
        return is_cluster, members
    ring = _ring(members)
    is_cluster &= (weakest > _STUCK * peak) | ~_is_point(excess * gains * (excess > 3 * sigma))
    scatter = np.sqrt(np.maximum(_mean(excess**2, ~members), _mean(sigma**2, ring)))
    strength, doubt = _mean(excess, members), 2 * scatter / np.sqrt(ring.sum(axis=(1, 2)) + 1e-9)
    allowed = np.minimum(is_few * _SPILL * strength + doubt, _MOST_SPILL * strength)
    return is_cluster & (weakest > _HOT_SIGMAS * scatter) & (_mean(excess, ring) < allowed), members


def _is_point(light: Array) -> Array:
    """Whether the brightest block that holds the middle site has the shape of a very sharp star.

    Of such a star's four sites, those on one diagonal have the same product as those on the other.
    """
    far = light.shape[1] // 2
    blocks = sliding_window_view(light[:, far - 1 : far + 2, far - 1 : far + 2], (2, 2), (1, 2)).reshape(
        -1, 4, 4
    )
    a, b, c, d = blocks[np.arange(len(blocks)), blocks.sum(axis=2).argmax(axis=1)].T
    return np.asarray((a * d < _LOPSIDED * b * c) & (b * c < _LOPSIDED * a * d))


def _dead(light: Array, usual: Array, sigma: Array, read: float) -> tuple[Array, Array]:
    """Whether the middle site is dead, and where the dead ones are."""
    far = light.shape[1] // 2
    members = (light < _DEAD_SHARE * usual) & (usual > _DEAD_SIGMAS * sigma)
    is_below_black = light < -max(_LEAST_SIGMAS * read**0.5, _LEAST_COUNTS)  # which no shadow is
    if not members[:, far, far].any():
        return is_below_black[:, far, far], members | is_below_black
    ring = _ring(members)
    is_sharp = _mean(usual - light - sigma / 2, ring) < _DEAD_SPILL * _mean(usual, ring)
    # In busy texture a gap can be as dark. The more light the site has, the calmer its surroundings must be.
    near, scale = np.s_[:, far - 2 : far + 3, far - 2 : far + 3], np.maximum(usual, 1)
    darkest = np.where(members, np.inf, (light + 2 * sigma) / scale)[near].min(axis=(1, 2))
    left = np.maximum(light[:, far, far] - 2 * read**0.5, 0) / scale[:, far, far]
    is_alone = darkest > np.interp(left, (0, _DEAD_SHARE / 4), _DARKEST_SOUND)
    is_dead = members[:, far, far] & (members.sum(axis=(1, 2)) <= _MOST_DEAD) & is_sharp & is_alone
    return is_dead | is_below_black[:, far, far], members | is_below_black


def _ring(members: Array) -> Array:
    """The sites that share a side with them."""
    wider = np.pad(members, ((0, 0), (1, 1), (1, 1)))
    beside = wider[:, :-2, 1:-1] | wider[:, 2:, 1:-1] | wider[:, 1:-1, :-2] | wider[:, 1:-1, 2:]
    return np.asarray(beside & ~members)


def _mean(values: Array, where: Array) -> Array:
    return np.asarray((values * where).sum(axis=(1, 2)) / np.maximum(where.sum(axis=(1, 2)), 1))
