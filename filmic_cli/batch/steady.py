"""What development measures in each frame, made steady over a sequence so that it cannot flicker."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from filmic_cli.base.picture import Shot
from filmic_cli.batch.metering import Metered

_NOISE_REACH = 15  # frames each way
_ENOUGH_FRINGED = 0.1  # of the frames. The others may have been too dark or too plain to tell.


def _median(values: Sequence[object]) -> tuple[float, ...]:
    return tuple(np.sort(np.array(values), axis=0)[len(values) // 2].tolist())


def _noise(found: Sequence[object], kind: str) -> list[object]:
    """The median of all the frames for `lock`, and of those nearby for `smooth`."""
    if kind == "lock":
        return [_median(found)] * len(found)
    return [_median(found[max(at - _NOISE_REACH, 0) : at + _NOISE_REACH + 1]) for at in range(len(found))]


def _lateral_color(found: Sequence[object], kind: str) -> list[object]:
    fringed = [terms for terms in found if terms != "off"]
    return [_median(fringed) if len(fringed) >= _ENOUGH_FRINGED * len(found) else "off"] * len(found)


class _Rule(NamedTuple):
    depends_on: Callable[[Shot], Hashable]
    """Frames that agree in this are made steady together."""
    steadied: Callable[[Sequence[object], str], list[object]]
    unknown: object = None
    """What a frame that has no part in it comes to."""


_RULES = {
    "detail.noise": _Rule(lambda shot: shot.iso, _noise, unknown=(0, 0)),
    "lens.lateral_color": _Rule(lambda shot: (shot.model, shot.lens, shot.focal_length), _lateral_color),
}


def steady_values(frames: Sequence[Metered], kind: str) -> list[dict[str, object]]:
    """For each frame, by dotted key, what takes the place of "auto"."""
    steady: list[dict[str, object]] = [{} for _ in frames]
    for key, rule in _RULES.items():
        groups: dict[Hashable, list[int]] = {}
        for index, frame in enumerate(frames):
            if frame.resolved.get(key, rule.unknown) != rule.unknown:
                groups.setdefault(rule.depends_on(frame.shot or Shot()), []).append(index)
        for alike in groups.values():
            values = rule.steadied([frames[index].resolved[key] for index in alike], kind)
            for index, value in zip(alike, values, strict=True):
                steady[index][key] = value
    return steady
