"""The steps after demosaicing, done in place and only on the tiles that need them."""

from dataclasses import dataclass

import numpy as np

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.formats.raw import highlights, shading

_BAND = 64  # rows
_BLOCK = 32  # columns that are treated or passed over together
_TILE_BLOCKS = 16


@dataclass(frozen=True)
class Finish:
    """What is still to be done to white-balanced channels."""

    ceilings: Float64
    """Where each channel saturates, 65535 being 1."""
    mode: str
    """The preset's `input.highlights`."""
    shading_gains: Float32 | None = None
    """A grid of gains for each channel, none above 1."""
    mix: Float64 | None = None
    """From four channels to the first three."""

    def apply(self, samples: Array, threads: int) -> None:
        height, width, count = samples.shape
        ceilings = (65535 * self.ceilings).astype(np.float32)[:, None, None]
        across = None if self.shading_gains is None else shading.stretch(self.shading_gains, 2, width)
        rounding = np.float32(0.5 if samples.dtype.kind == "u" else 0)
        bands = spans(height, _BAND)
        # A band looks one row into its neighbours, which other threads may have changed by then.
        rims = samples[[(max(rows.start - 1, 0), min(rows.stop, height - 1)) for rows in bands], :]

        def treat(index: int) -> None:
            rows, (above, below) = bands[index], rims[index]
            tiles = self._tiles(np.maximum(samples[rows].max(axis=0), np.maximum(above, below)))
            if not tiles:
                return
            band = np.concatenate([above[None], samples[rows], below[None]])
            for columns in tiles:
                wide = slice(max(columns.start - 1, 0), columns.stop + 1)
                channels = np.moveaxis(band[:, wide], 2, 0).astype(np.float32, order="C")
                limits = ceilings
                if across is not None:
                    centres = np.arange(rows.start - 1, rows.stop + 1)
                    gains = shading.stretch(across[..., wide], 1, height, centres)
                    channels *= gains
                    limits = ceilings * gains
                inner = slice(columns.start - wide.start, columns.stop - wide.start)
                for number, plane in enumerate(self._treat(channels, limits)):
                    samples[rows, columns, number] = plane[1:-1, inner] + rounding

        if count > 1 or across is not None:
            thread_map(treat, range(len(bands)), threads)

    def _tiles(self, peaks: Array) -> list[slice]:
        """The runs of columns that will change, given the largest value of each column and channel."""
        width = len(peaks)
        if self.shading_gains is not None or self.mix is not None:
            return spans(width, _BLOCK * _TILE_BLOCKS)
        ceilings = self.ceilings.min() if self.mode == "clip" else self.ceilings
        columns = np.flatnonzero(peaks > 65535 * highlights.UNTOUCHED * ceilings) // peaks.shape[1]
        needed = np.zeros(width // _BLOCK + 1, bool)
        for reach in (-1, 1):
            needed[(columns + reach).clip(0, width - 1) // _BLOCK] = True
        runs = np.flatnonzero(np.diff(needed, prepend=False, append=False)).reshape(-1, 2)
        return [
            slice(_BLOCK * start, min(_BLOCK * min(start + _TILE_BLOCKS, stop), width))
            for first, stop in runs.tolist()
            for start in range(first, stop, _TILE_BLOCKS)
        ]

    def _treat(self, channels: Float32, ceilings: Float32) -> Float32:
        if self.mode == "clip":
            highlights.clip(channels, ceilings)
        elif len(channels) > 1 and np.any(channels > highlights.UNTOUCHED * ceilings):
            highlights.reconstruct(channels, ceilings)
        if self.mix is not None:
            channels = np.einsum("ij,jyx->iyx", self.mix.astype(np.float32), channels).clip(0, 65535)
        return channels
