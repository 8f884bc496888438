"""Light that hides nothing. In premultiplied pixels, a flame or a glow has colour where alpha is zero."""

import numpy as np

from filmic_cli.base.arrays import Array

NOTICE = "there is light where alpha is zero, as in a flame or a glow; alpha was raised to keep it visible"

_SAMPLED_PIXELS = 1 << 16
_OPAQUE_AT = 6  # times the light of an ordinary surface
_FAINT = 0.02  # of that light; less is the noise of a lossy compression
_STRONG = 0.5


def covering(color: list[Array], alpha: Array) -> Array | None:
    """Alpha that is large enough to carry such light, or None if there is none.

    The formats that are written multiply colour by alpha when they are shown, which would put the light out.
    The premultiplied colour stays as it is, so the picture is the same over black.
    """
    clear = alpha <= 0
    if not clear.any() or clear.all():
        return None
    light = np.zeros(alpha.shape, np.float32)
    for plane in color:
        np.fmax(light, plane, out=light, where=np.isfinite(plane))
    lit = light[(alpha >= np.nanmax(alpha) / 2) & (light > 0)]
    if not lit.size:  # all that covers anything is black
        lit = light[light > light.max() / 100]
    if not lit.size:
        return None
    ordinary = float(np.median(lit[:: lit.size // _SAMPLED_PIXELS + 1]))
    emitted = light.max(where=clear, initial=0) / ordinary
    if emitted < _FAINT:
        return None
    # Strong light also shines through thin smoke and soft edges, which would show as holes in it.
    needed = np.minimum(light / (_OPAQUE_AT * ordinary), 1)
    raised: Array = np.where(clear | (emitted > _STRONG), np.fmax(alpha, needed), alpha)
    return raised
