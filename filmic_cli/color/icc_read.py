"""Embedded ICC profiles, versions 2 and 4.

Matrix profiles are evaluated here, because Little CMS clips tabulated curves at 1 and would need a
full-size converted copy. Profiles made of look-up tables go through Little CMS.
"""

import struct

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.picture import unit_floats
from filmic_cli.color.encoding import ColorTagError, Encoding, adapted, expand_lab, from_cicp, sixteen_bits
from filmic_cli.color.icc_curves import read_curves
from filmic_cli.color.spaces import D50, SPACES, white_xyz

_DAMAGED = "the ICC profile is damaged"
_HDR_TRANSFERS = (16, 18)  # PQ and HLG, which ICC curves and tables can only approximate
_RELATIVE_COLORIMETRIC = 1


class Profile:
    """A parsed profile. `model` is what it describes: `RGB`, `GRAY`, `CMYK` and so on."""

    def __init__(self, data: bytes) -> None:
        if len(data) < 132 or data[36:40] != b"acsp":
            raise ColorTagError(_DAMAGED)
        self._data = data
        self.model = data[16:20].decode("latin-1").strip()
        (count,) = struct.unpack_from(">I", data, 128)
        if 132 + 12 * count > len(data):
            raise ColorTagError(_DAMAGED)
        self._tags: dict[bytes, slice] = {}
        for name, offset, size in struct.iter_unpack(">4sII", data[132 : 132 + 12 * count]):
            self._tags[name] = slice(offset, offset + size)

    def interpret(self, samples: Array, threads: int = 1) -> tuple[Array, Encoding]:
        """Samples (height x width x the profile's channels), converted if they must be, and their meaning."""
        try:
            if b"cicp" in self._tags and self._tag(b"cicp")[9] in _HDR_TRANSFERS:
                return samples, from_cicp(*self._tag(b"cicp")[8:10])
            has_tables = b"A2B0" in self._tags or b"A2B1" in self._tags
            has_curves = b"rTRC" in self._tags or b"kTRC" in self._tags
            # The standard prefers the tables, but they would clip floats.
            if has_tables and not (has_curves and samples.dtype.kind == "f"):
                return self._through_tables(samples, threads)
            return samples, self._encoding()
        except (ValueError, LookupError, RuntimeError, struct.error) as error:
            raise ColorTagError(_DAMAGED) from error

    def _tag(self, name: bytes) -> bytes:
        return self._data[self._tags[name]]

    def _encoding(self) -> Encoding:
        if self.model == "GRAY":
            curve = read_curves([self._tag(b"kTRC")])
            return Encoding(
                SPACES["srgb"].to_xyz, _then_luminance(curve) if self._data[20:23] == b"Lab" else curve
            )
        columns = [struct.unpack_from(">3i", self._tag(name), 8) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
        curves = read_curves([self._tag(name) for name in (b"rTRC", b"gTRC", b"bTRC")])
        matrix, d50 = np.array(columns).T / 65536, white_xyz(D50)
        # Equal channels are white, whatever the rounding, unless an input device's profile means otherwise.
        unbalanced = self._data[12:16] == b"scnr" and np.abs(matrix.sum(axis=1) - d50).max() > 0.01
        return Encoding(adapted(matrix, d50 if unbalanced else None), curves)

    def _through_tables(self, samples: Array, threads: int) -> tuple[Array, Encoding]:
        """Convert to 16-bit ProPhoto RGB, which holds every colour that a device can show or print."""
        import imagecodecs

        primaries = [value for xy in SPACES["prophoto"].primaries for value in (*xy, 1.0)]
        target = imagecodecs.cms_profile("rgb", whitepoint=(*D50, 1.0), primaries=primaries, gamma=1.8)
        flags = imagecodecs.CMS.FLAGS.HIGHRESPRECALC
        if self.model == "CMYK":  # the darkest ink becomes black, as on screen in any editor
            flags |= imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION
        rgb = np.empty((*samples.shape[:2], 3), np.uint16)

        def convert(rows: slice) -> None:
            band = sixteen_bits(unit_floats(samples[rows]))
            rgb[rows] = imagecodecs.cms_transform(
                band[..., 0] if self.model == "GRAY" else band,
                self._data,
                target,
                colorspace=self.model.lower(),
                outcolorspace="rgb",
                planar=False,
                intent=_RELATIVE_COLORIMETRIC,
                flags=flags,
            )

        # Each call builds the transform anew, so the bands are large.
        thread_map(convert, spans(len(samples), max(1, 4_000_000 // samples.shape[1])), threads)
        return rgb, Profile(target)._encoding()


def _then_luminance(curve: Function | None) -> Function:
    """A grey profile that connects through CIELAB has a curve that gives L* / 100."""
    return lambda grey: expand_lab((100 * (curve(grey) if curve else grey) + 16) / 116)
