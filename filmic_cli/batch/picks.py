"""Which of the inputs that were found are wanted, and which outputs no longer are."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from filmic_cli.base.errors import FileError
from filmic_cli.base.record import record
from filmic_cli.batch.inputs import Input, folded
from filmic_cli.batch.job import Job, Outcome
from filmic_cli.formats.containers.embedded import read_recipe
from filmic_cli.formats.metadata import descriptive
from filmic_cli.formats.metadata.sidecars import packets, read_sidecars
from filmic_cli.formats.metadata.summaries import Summary, summary
from filmic_cli.formats.source import Source


@record
class Picks:
    """What a picture must have to be converted."""

    least_stars: int | None = None
    """No rating is 0, and a reject is below that."""
    labels: tuple[str, ...] = ()
    """Any one of them, in any letter case."""

    def __str__(self) -> str:
        stars = [] if self.least_stars is None else [f"--min-rating {self.least_stars}"]
        return " ".join([*stars, *(f"--label {label}" for label in self.labels)])

    def split(self, inputs: Sequence[Input], warn: Callable[[str], None]) -> tuple[list[Input], list[Input]]:
        """Those that are wanted, and those that are left out."""
        if self == Picks():
            return list(inputs), []
        wanted: list[Input] = []
        others: list[Input] = []
        for entry in inputs:
            (wanted if self._wants(entry, warn) else others).append(entry)
        return wanted, others

    def _wants(self, entry: Input, warn: Callable[[str], None]) -> bool:
        try:
            source = entry.open()
        except FileError:
            return True  # it fails in its turn
        facts = summary(source)
        has_stars = self.least_stars is None or (facts.rating or 0) >= self.least_stars
        if has_stars and (
            not self.labels or _labels(source, facts) & {label.casefold() for label in self.labels}
        ):
            return True
        for warning in read_sidecars(source).warnings:  # its stars may be in there
            warn(f"{entry.path}: {warning}")
        return False


def _labels(source: Source, facts: Summary) -> frozenset[str]:
    """With the others that darktable keeps beside the one that an output gets."""
    found = (descriptive.labels(packet.properties) for packet in packets(source))
    return (
        next((each for each in found if each >= facts.labels), facts.labels) if facts.labels else facts.labels
    )


def withdrawn(left_out: Sequence[Job], wanted: Sequence[Job], picks: Picks) -> Iterator[Outcome]:
    """The outputs that an earlier run made of pictures that are now left out."""
    taken = {folded(job.output) for job in wanted} if left_out else set()
    for job in left_out:
        if os.path.isfile(job.output) and _is_its_output(job, is_contested=folded(job.output) in taken):
            note = (
                f"{picks} now leaves it out, but {job.output} is still there; delete that if it is not wanted"
            )
            yield Outcome(job.input.path, job.output, "withdrawn", warnings=(note,), sidecar=job.sidecar.path)


def _is_its_output(job: Job, *, is_contested: bool) -> bool:
    from filmic_cli.batch.reruns.photographs import other_photograph

    with suppress(FileError):
        output, source = Source.open(job.output), job.input.open()
        if recipe := read_recipe(output):
            job = replace(job, renders_the_same=False)
            return recipe.source_digest == source.digest or not (
                is_contested or other_photograph(job, output, recipe, source)
            )
    return False
