"""Bring a picture to the size that was asked for. It is never enlarged."""

from dataclasses import replace

from filmic_cli.base.picture import Picture
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.frame import Size


def apply(draft: Draft, size: Size) -> Draft:
    height, width = target(size, draft.height, draft.width, draft.reduction)
    # Halving has rounded the sides. They are further off only if the sensor's pixels are oblong.
    exact = draft.work.exact_shape
    if exact and draft.reduction > 1 and abs(exact[0] - height) + abs(exact[1] - width) <= 4:
        height, width = min(exact[0], draft.height), min(exact[1], draft.width)
    if (height, width) == (draft.height, draft.width):
        return draft
    from filmic_cli.develop.reduction import reduced

    reduction = draft.reduction * max(draft.height, draft.width) / max(height, width)
    return replace(reduced(draft, height, width), reduction=reduction)


def target(size: Size, height: int, width: int, reduction: float = 1) -> tuple[int, int]:
    """The height and width to write, for a picture that is already `reduction` times smaller than it was."""
    if isinstance(size, int):
        wanted, present = float(size), max(height, width)
    elif size.endswith("-short"):
        wanted, present = float(size.removesuffix("-short")), min(height, width)
    elif size.endswith("%"):
        wanted, present = float(size[:-1]) * reduction, 100
    elif size != "full":
        sides = zip(map(float, size.split("x")), (width, height), strict=True)
        wanted, present = min(sides, key=lambda side: side[0] / side[1])
    if size == "full" or wanted >= present:
        return height, width
    return max(round(height * wanted / present), 1), max(round(width * wanted / present), 1)


def fitted(picture: Picture, size: Size) -> Picture:
    from filmic_cli.develop.reduction import reduced

    shape = target(size, picture.height, picture.width)
    return picture if shape == (picture.height, picture.width) else reduced(picture, *shape)
