"""The first pass of `--sequence`: measure every frame, and give each job its levels and its steady values."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from filmic_cli.batch.executor import Failure, Results
from filmic_cli.batch.inputs import natural_order
from filmic_cli.batch.job import Job
from filmic_cli.batch.metering import Metered
from filmic_cli.batch.reruns.settings import format_there
from filmic_cli.batch.steady import steady_values
from filmic_cli.preset.load import as_released
from filmic_cli.preset.schema import FORMAT, RELEASES, Preset, with_values
from filmic_cli.tune import sequence
from filmic_cli.tune.levels import Levels

Measured = Callable[[Mapping[int, Job]], Results[Metered]]


class _Chosen(NamedTuple):
    levels: Levels
    steady: Mapping[str, object]


def as_sequence(
    jobs: Mapping[int, Job], kind: str, measured: Measured
) -> tuple[dict[int, Job], dict[int, Failure]]:
    """The jobs whose frames can be read, each with its levels, and what is wrong with the others."""
    frames, unreadable = {}, {}
    for index, chosen in _levels(jobs, kind, measured).items():
        if isinstance(chosen, Failure):
            unreadable[index] = chosen
        else:
            frames[index] = replace(jobs[index], in_sequence=chosen.levels, steady=chosen.steady)
    formats = {index: format_there(job) for index, job in frames.items()}
    for release, version in RELEASES.items():
        if version == FORMAT or version not in formats.values():
            continue
        note = f"other frames of the sequence were made by filmic {release} and may look different; -f renews them"
        for index, chosen in _levels(frames, kind, measured, version).items():
            if formats[index] == FORMAT and not frames[index].variant.preset._origin.pinned:
                frames[index] = replace(frames[index], notes=(*frames[index].notes, note))
            elif formats[index] == version and not isinstance(chosen, Failure):
                frames[index] = replace(frames[index], in_old_sequence=chosen.levels)
    return dict(sorted(frames.items())), unreadable


def _levels(
    jobs: Mapping[int, Job], kind: str, measured: Measured, version: int = FORMAT
) -> dict[int, _Chosen | Failure]:
    """Each preset has a sequence of its own, which its sizes share.

    Sidecars play no part, so that correcting one frame leaves the levels of the others as they are.
    """
    presets: dict[Preset, Preset] = {}
    sequences: dict[Preset, dict[str, list[int]]] = {}
    for index, job in jobs.items():
        if (given := job.variant.preset) not in presets:
            presets[given] = with_values(as_released(given, version), {"output.size": "full"})
        sequences.setdefault(presets[given], {}).setdefault(job.input.path, []).append(index)
    probes = {
        indices[0]: replace(jobs[indices[0]], preset=preset)
        for preset, frames in sequences.items()
        for indices in frames.values()
    }
    steadied = {"lock": sequence.lock, "smooth": sequence.smooth}[kind]
    shown = dict(measured(dict(sorted(probes.items()))))
    levels: dict[int, _Chosen | Failure] = {}
    for frames in sequences.values():
        readable = {}
        for path in sorted(frames, key=natural_order):
            if isinstance(frame := shown[frames[path][0]], Failure):
                levels |= dict.fromkeys(frames[path], frame)
            else:
                readable[path] = frame
        metered = list(readable.values())
        chosen = map(_Chosen, steadied([frame.shown for frame in metered]), steady_values(metered, kind))
        for path, choice in zip(readable, chosen, strict=True):
            levels |= dict.fromkeys(frames[path], choice)
    return levels
