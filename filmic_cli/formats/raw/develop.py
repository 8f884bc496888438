"""From a raw file to a picture."""

import numpy as np
import rawpy

from filmic_cli.base.parallel import spans
from filmic_cli.base.picture import Picture, Shot, upright
from filmic_cli.formats.raw import highlights
from filmic_cli.formats.raw.calibration import Calibration
from filmic_cli.formats.source import ReadOptions, Source


def develop(source: Source, options: ReadOptions) -> Picture:
    try:
        with source.stream() as stream, rawpy.imread(stream) as raw:
            camera = Calibration.of(raw, is_dng=False)
            gains = camera.gains(options.white_balance)
            sizes, other = raw.sizes, raw.other
            samples = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                output_bps=16,
                adjust_maximum_thr=0,
                output_color=rawpy.ColorSpace.raw,
                highlight_mode=rawpy.HighlightMode.Ignore,
                user_wb=[*gains, gains[1]],
                user_flip=0,
            )
    except rawpy.LibRawError as error:
        raise source.error("not an image that filmic can read") from error
    for rows in spans(len(samples), 16):
        planes = np.moveaxis(samples[rows], 2, 0).astype(np.float32, order="C")
        highlights.reconstruct(planes, planes / (65535 * gains[:, None, None]).astype(np.float32))
        samples[rows] = np.moveaxis(planes, 0, 2)
    if sizes.crop_width:
        top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
        samples = samples[top : top + sizes.crop_height, left : left + sizes.crop_width]
    return Picture(
        upright(samples, (1, 2, 4, 3, 5, 8, 6, 7)[sizes.flip]),
        camera.to_xyz / gains.min(),
        shot=Shot(other.shutter_speed or None, other.aperture or None, other.iso_speed or None),
    )
