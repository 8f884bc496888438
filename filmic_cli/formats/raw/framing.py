"""Where the picture lies on the sensor of a maker's raw file, and which way up."""

import rawpy

from filmic_cli.base.sensor import Area
from filmic_cli.formats.raw.notes import Box, Notes

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # by LibRaw's `flip`
_LEAST_NOTED_SHARE = 0.55  # of each side. Makers' notes can be wrong, and LibRaw trusts no tighter crop.
_BORDERED = 0.94  # a side that keeps this share has lost only the sensor's border
_SAME_SHAPE = 0.02
_WIDEST_SHAPE = 4
_TIGHTEST_ZOOM, _OFF_CENTRE = 0.2, 0.02  # as shares of a side


def crops(sizes: rawpy.ImageSizes, notes: Notes, is_diagonal: bool) -> tuple[Area, Area, Area]:
    """`Sensor.crop`, `camera_crop` and `full_crop`."""
    frame = Area(range(sizes.height), range(sizes.width))
    if is_diagonal:
        return frame, frame, frame
    box = Box(sizes.crop_top_margin, sizes.crop_left_margin, sizes.crop_height, sizes.crop_width)
    corner = sizes.top_margin, sizes.left_margin
    if notes.lacks_origin and box[:2] == (0, 0):
        noted = _centred(frame, box.height, box.width)
    else:
        noted = _part(frame, box, corner)
    basic = noted if min(_shares(noted, frame)) > _LEAST_NOTED_SHARE else frame

    full = _part(frame, notes.full, corner) if notes.full else basic
    if min(_shares(full, frame)) <= _LEAST_NOTED_SHARE:
        full = basic
    if max(_shares(noted, frame)) >= _BORDERED > min(_shares(noted, frame)) and full in (noted, frame):
        # The noted crop has a chosen shape. The border is what it leaves of the side that it spans.
        border = min(len(whole) - len(part) for whole, part in zip(frame, noted, strict=True))
        full = _centred(frame, sizes.height - border, sizes.width - border)
    return basic, _as_shown(basic, full, notes), full


def _as_shown(basic: Area, full: Area, notes: Notes) -> Area:
    if notes.chosen and _is_zoom(notes.chosen, full):
        basic = _part(full, notes.chosen)
    shape = notes.shape
    if shape is None or not 1 / _WIDEST_SHAPE < shape < _WIDEST_SHAPE or _has_shape(basic, shape):
        return basic
    if notes.chosen:
        chosen = _part(full, notes.chosen)
        if max(_shares(chosen, full)) >= _BORDERED and _has_shape(chosen, shape):
            return chosen
    height, width = map(len, basic)
    return _centred(basic, max(round(width / shape), 1), max(round(height * shape), 1))


def _is_zoom(box: Box, full: Area) -> bool:
    """A crop mode that the file records whole. Where the camera cut the data itself, the box is not its middle."""
    return all(
        _TIGHTEST_ZOOM < length / len(side) < _BORDERED
        and abs((start + length / 2) / len(side) - 0.5) < _OFF_CENTRE
        for start, length, side in zip(box[:2], box[2:], full, strict=True)
    )


def _part(area: Area, box: Box, corner: tuple[int, int] = (0, 0)) -> Area:
    """What lies within an area, whose own `corner` is given in the box's terms."""
    top, left = max(box.top - corner[0], 0), max(box.left - corner[1], 0)
    return Area(area.rows[top:][: box.height], area.columns[left:][: box.width])


def _centred(area: Area, height: int, width: int) -> Area:
    return _part(area, Box((len(area.rows) - height) // 2, (len(area.columns) - width) // 2, height, width))


def _shares(part: Area, whole: Area) -> list[float]:
    return [len(side) / len(all_of_it) for side, all_of_it in zip(part, whole, strict=True)]


def _has_shape(area: Area, shape: float) -> bool:
    return abs(len(area.columns) - shape * len(area.rows)) < _SAME_SHAPE * len(area.columns)


def orientation(sizes: rawpy.ImageSizes) -> int:
    return _ORIENTATIONS[int(sizes.flip) & 7]
