"""Google's Photo Sphere tags, which place a picture on a sphere by counting its pixels."""

from filmic_cli.formats.metadata.descriptive import PANORAMA, number
from filmic_cli.formats.metadata.rdf import Properties, Value

_AXES = [
    [
        f"{PANORAMA}{name}Pixels"
        for name in (f"CroppedAreaImage{side}", f"FullPano{side}", f"CroppedArea{edge}")
    ]
    for side, edge in (("Width", "Left"), ("Height", "Top"))
]
"""The picture's length, the whole panorama's, and where the picture starts in it."""


def described_size(properties: Properties) -> tuple[float, float] | None:
    """The width and height of the picture that the tags were written for, if they say."""
    for names in list(zip(*_AXES, strict=True))[:2]:
        across, down = (number(properties, name) or 0 for name in names)
        if min(across, down) >= 1:
            return across, down
    return None


def fitted(properties: Properties, width: int, height: int) -> Properties | None:
    """With the counts scaled to a picture of this size, or None if they describe one of another shape."""
    across, down = described_size(properties) or (width, height)
    if abs(width * down - height * across) > max(across, down):  # more than a pixel's rounding
        return None
    scaled: Properties = {}
    for (own, whole, start), length, scale in zip(
        _AXES, (width, height), (width / across, height / down), strict=True
    ):
        counts = {name: number(properties, name) for name in (own, whole, start)}
        if any(abs(count or 0) >= 2**31 for count in counts.values()):
            return None
        new = {name: round(count * scale) for name, count in counts.items() if count is not None}
        if len(new) == 3 and new[start] + length == new[whole] + 1:  # rounding pushed it over the edge
            new[start] = max(new[start] - 1, 0)
        scaled |= {name: Value(str(count)) for name, count in new.items()}
    return properties | scaled
