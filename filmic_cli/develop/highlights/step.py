"""Undo the lens's shading, and repair the pixels in which the sensor saturated. native/highlights.c is quicker."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import spans
from filmic_cli.base.raster import Computed, Raster, is_fresh, padded, with_margin
from filmic_cli.develop.draft import Borrowed, Draft
from filmic_cli.develop.highlights import borrow, plain, survey
from filmic_cli.develop.highlights.fill import CLIPPED, UNTOUCHED, spread
from filmic_cli.develop.lens import shading
from filmic_cli.develop.sections.input import Input
from filmic_cli.native import native, with_contiguous_rows

MARGIN = 1
_BAND, _BLOCK = 64, 32  # rows and columns that NumPy treats or passes over together


def apply(draft: Draft, wanted: Input) -> Draft:
    grids, size = draft.sensor.shading, draft.samples.shape
    if grids is None and size[2] == 1:
        return draft
    if grids is not None:  # scaled down to stay within 16 bits, which the matrix makes up for
        draft, grids = replace(draft, to_xyz=draft.to_xyz * grids.max()), grids / grids.max()
    source, top = draft.samples, 65535 if draft.samples.dtype.kind == "u" else 1
    ceilings = (draft.ceilings * top).astype(np.float32)
    if wanted.highlights == "borrow" and size[2] > 1 and draft.borrowed is None:
        draft = _surveyed(draft, grids, ceilings)
    repair = _Repair(ceilings, grids, draft.borrowed, wanted.highlights == "clip", source)

    def compute(rows: slice, columns: slice) -> Array:
        wide, inner = with_margin(rows, columns, MARGIN)
        return repair(source[wide], inner, rows, columns)

    return replace(draft, samples=Computed(size, repair.dtype, compute, is_fresh=True))


def _surveyed(draft: Draft, grids: Float32 | None, ceilings: Float32) -> Draft:
    """With the colours to borrow, which its stand-in then shares."""
    borrowed = survey.borrowed(draft.metered.samples, ceilings, grids, draft.to_xyz / draft.to_xyz[1].sum())
    shot = draft.shot and replace(draft.shot, blown=CLIPPED * float(ceilings.max() / ceilings.min()))
    stand_in = draft.stand_in
    if isinstance(stand_in, Draft):
        stand_in = replace(stand_in, borrowed=borrowed, shot=shot)
    return replace(draft, borrowed=borrowed, shot=shot, stand_in=stand_in)


class _Repair:
    """Of windows with as much of a margin as the frame has."""

    def __init__(
        self,
        ceilings: Float32,
        grids: Float32 | None,
        borrowed: Borrowed | None,
        clips: bool,
        source: Raster,
    ) -> None:
        size, given = source.shape, source.dtype
        self._size, self._ceilings, self._grids, self._clips = size, ceilings, grids, clips
        self._colors = borrowed.colors if borrowed else None
        self._fields = [None if each is None else _placed(each, size) for each in (grids, self._colors)]
        self.dtype = np.dtype(np.float32) if borrowed and borrowed.overflows else given
        self._scale = np.float32(1 if self.dtype == given else 1 / 65535)
        self._in_place = is_fresh(source) and self.dtype == given
        self._extension = native() if given.kind == "u" and size[2] == 3 and not clips else None

    def __call__(self, window: Array, inner: tuple[slice, slice], rows: slice, columns: slice) -> Array:
        """These rows and columns of the frame, which lie at `inner` in the window."""
        if self._extension is None:
            y, x = (np.arange(part.start - MARGIN, part.stop + MARGIN) for part in (rows, columns))
            return self._in_numpy(padded(window, *inner, MARGIN), y, x)
        window, ceilings = with_contiguous_rows(window), tuple(self._ceilings)
        out = window[inner] if self._in_place else np.empty(window[inner].shape, self.dtype)
        fields = (field and (field[0], field[1][rows], field[2][columns]) for field in self._fields)
        self._extension.highlights(window, out, inner[0].start, inner[1].start, ceilings, *fields)
        return out

    def _in_numpy(self, window: Array, y: Array, x: Array) -> Array:
        out = window[1:-1, 1:-1].astype(self.dtype) if self._scale == 1 else window[1:-1, 1:-1] * self._scale
        ceilings, grids = self._ceilings, self._grids
        limits = (
            np.float32(-1) if grids is not None else UNTOUCHED * (ceilings.min() if self._clips else ceilings)
        )
        for band in spans(len(out), _BAND):
            tall = slice(band.start, band.stop + 2)
            for run in _runs((window[tall].max(axis=0) > limits).any(axis=1)):
                wide = slice(run.start, run.stop + 2)
                gains = np.float32(1) if grids is None else shading.at(grids, y[tall], x[wide], self._size)
                channels = np.moveaxis(window[tall, wide], 2, 0).astype(np.float32, order="C") * gains
                tops = ceilings[:, None, None] * gains
                if self._colors is not None:
                    colors = shading.at(self._colors, y[tall], x[wide], self._size)
                    borrow.repair(channels, spread(channels / tops), colors, ceilings.max())
                elif self._clips or len(channels) > 1:
                    (plain.clip if self._clips else plain.reconstruct)(channels, tops)
                for number, plane in enumerate(channels[:, 1:-1, 1:-1] * self._scale):
                    out[band, run, number] = (
                        np.minimum(plane + 0.5, 65535) if self.dtype.kind == "u" else plane
                    )
        return out


def _placed(grids: Float32, size: tuple[int, ...]) -> tuple[Float32, Float32, Float32]:
    """The grids, and where each row and each column of the frame lies among their nodes."""
    down, across = (shading.nodes(grids, axis + 1, np.arange(size[axis]), size[axis]) for axis in (0, 1))
    return np.ascontiguousarray(grids), down.astype(np.float32), across.astype(np.float32)


def _runs(is_bright: Array) -> list[slice]:
    """The columns that will change, given which of them and of their margin come near saturation."""
    near = is_bright[:-2] | is_bright[1:-1] | is_bright[2:]
    needed = np.logical_or.reduceat(near, np.arange(0, len(near), _BLOCK))
    edges = np.flatnonzero(np.diff(needed, prepend=False, append=False)).reshape(-1, 2)
    return [slice(_BLOCK * start, min(_BLOCK * stop, len(near))) for start, stop in edges.tolist()]
