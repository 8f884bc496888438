"""Decide which files are compared with which, as `diff -r` does."""

import os
from collections.abc import Iterator
from pathlib import PurePath

from filmic_cli.base.errors import cause_of
from filmic_cli.base.record import record
from filmic_cli.formats.reading import IMAGE_EXTENSIONS, is_hidden

STDIN = "-"
_HEAD_BYTES = 256  # a heat map's signature follows the PNG header


@record
class Pair:
    """Two paths. One is None if only the other tree has the file."""

    name: str
    """What reports call it: the path within the trees, or the new file's name."""
    ref: str | None
    new: str | None
    error: str | None = None
    """Why there is nothing to compare."""


def is_folder(path: str) -> bool:
    return path != STDIN and os.path.isdir(path)


def pair_up(ref: str, new: str, signature: str) -> list[Pair]:
    """Never empty. In trees, the PNG files that carry `signature` are heat maps and are passed over."""
    for path in (ref, new):
        if path != STDIN and not os.path.exists(path):
            return [Pair(PurePath(path).name, ref, new, f"{path}: no such file or directory")]
    if is_folder(ref) and is_folder(new):
        return _pair_trees(ref, new, signature)
    if is_folder(ref):
        ref = os.path.join(ref, os.path.basename(new))
    elif is_folder(new):
        new = os.path.join(new, os.path.basename(ref))
    return [Pair(os.path.basename(ref if new == STDIN else new), ref, new)]


def _pair_trees(ref: str, new: str, signature: str) -> list[Pair]:
    problems: dict[str, str] = {}
    roots = frozenset(map(os.path.realpath, (ref, new)))  # one tree may lie inside the other
    refs, news = (
        {name: path for name, path in _images(root, "", roots, problems) if not is_heat_map(path, signature)}
        for root in (ref, new)
    )
    unlisted = [
        Pair(name or ".", os.path.join(ref, name), os.path.join(new, name), error)
        for name, error in problems.items()
    ]
    names = sorted(name for name in refs.keys() | news.keys() if not name.startswith(tuple(problems)))
    pairs = [*unlisted, *(Pair(name, refs.get(name), news.get(name)) for name in names)]
    return pairs or [Pair(".", ref, new, f"no images in {ref} or in {new}")]


def _images(
    folder: str, prefix: str, above: frozenset[str], problems: dict[str, str]
) -> Iterator[tuple[str, str]]:
    """Each image's name, with forward slashes, and its path. Links are followed, but not round a loop."""
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if not is_hidden(entry)]
    except OSError as error:
        problems[prefix] = f"{folder}: {cause_of(error)}"
        return
    for entry in entries:
        if os.path.isdir(entry):
            if (real := os.path.realpath(entry)) not in above:
                yield from _images(entry.path, f"{prefix}{entry.name}/", above | {real}, problems)
        # A broken link is kept, to be reported; a pipe would wait for ever.
        elif entry.name.lower().endswith(IMAGE_EXTENSIONS) and (
            os.path.isfile(entry) or not os.path.exists(entry)
        ):
            yield prefix + entry.name, entry.path


def is_heat_map(path: str, signature: str) -> bool:
    if not (path.lower().endswith(".png") and os.path.isfile(path)):
        return False
    try:
        with open(path, "rb") as file:
            return signature.encode() in file.read(_HEAD_BYTES)
    except OSError:
        return False  # comparing it will say what is wrong
