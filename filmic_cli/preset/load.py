"""Load a preset by name, from a file or from an image's recipe, following `extends`."""

import os
from collections.abc import Sequence
from pathlib import Path

from filmic_cli.base.errors import FileError, PresetError
from filmic_cli.base.params import suggestion
from filmic_cli.base.text import printable
from filmic_cli.formats.metadata import read_recipe
from filmic_cli.formats.output import FORMATS
from filmic_cli.formats.signatures import sniff
from filmic_cli.formats.source import Source
from filmic_cli.preset import library, text
from filmic_cli.preset.layers import stack
from filmic_cli.preset.schema import Preset

LARGEST_BYTES = 1 << 20
DEEPEST_EXTENDS = 32
_LIKE_TEXT = ("", "radiance")  # whose signature is also a TOML comment
_FILE_SUFFIXES = {".toml", *(extension for held in FORMATS.values() for extension in held.extensions)}


def load(spec: str | os.PathLike[str] = "default") -> Preset:
    """`spec` is a name, a TOML file, or an image that filmic wrote."""
    chain = [locate(spec)]
    documents = [read_document(_open(chain[0]))]
    while (parent := documents[-1].extends) is not None:
        try:
            chain.append(locate(parent, chain))
        except PresetError as error:
            raise PresetError(f"{chain[-1]}: extends {error}") from None
        if chain[-1].resolve() in (path.resolve() for path in chain[:-1]):
            raise PresetError(
                f"{chain[0]}: extends goes in a cycle: {' -> '.join(path.name for path in chain)}"
            )
        if len(chain) > DEEPEST_EXTENDS + 1:
            raise PresetError(f"{chain[0]}: extends goes more than {DEEPEST_EXTENDS} presets deep")
        documents.append(read_document(_open(chain[-1])))
    return _from_documents(documents, printable(chain[0].stem))


def _from_documents(documents: Sequence[text.Document], fallback_name: str) -> Preset:
    """The first is the preset itself, and each later one what the one before extends."""
    own = documents[0]
    return stack(
        [entry.layer for entry in reversed(documents)], own.name or fallback_name, own.description or ""
    )


def locate(spec: str | os.PathLike[str], extended_by: Sequence[Path] = ()) -> Path:
    """A bare word is a name, so that a stray file in the current folder cannot stand in for a preset."""
    written = os.fspath(spec)
    beside = extended_by[-1].parent if extended_by else Path()
    if extended_by:
        written = written.replace("\\", "/")  # a shared preset may have been written on Windows
    if not isinstance(spec, str) or not is_name(written):
        return beside / os.path.expanduser(written)
    # A preset may extend the one that it hides, such as a user's own "default".
    found = library.candidates(written)
    fresh = [path for path in found if not any(path.resolve() == other.resolve() for other in extended_by)]
    nearby = [path for path in (beside / written, beside / f"{written}.toml") if os.path.isfile(path)]
    if choices := fresh or found or nearby:
        return choices[0]
    hint = suggestion(written, library.available()) or "; `filmic preset list` shows the names"
    raise PresetError(f"{written}: no such preset{hint}")


def is_name(spec: str) -> bool:
    """As opposed to a path."""
    return Path(spec).name == spec and Path(spec).suffix.lower() not in _FILE_SUFFIXES


def embedded(source: Source) -> Preset:
    """The recipe of an image that filmic wrote."""
    return _from_documents([_recipe_document(source)], "recipe")


def _recipe_document(source: Source) -> text.Document:
    recipe = read_recipe(source)
    if recipe is None:
        raise PresetError(f"{source.name}: has no filmic recipe; only images that filmic wrote carry one")
    return text.parse(recipe.preset, f"{source.name} (recipe)")


def read_document(source: Source) -> text.Document:
    if sniff(source.data) not in _LIKE_TEXT:
        return _recipe_document(source)
    if len(source.data) > LARGEST_BYTES:
        raise PresetError(f"{source.name}: too large for a preset (the limit is {LARGEST_BYTES >> 20} MB)")
    return text.parse(text.decode(source.data[:], source.name), source.name)


def _open(path: Path) -> Source:
    try:
        return Source.open(path, LARGEST_BYTES)
    except FileError as error:
        raise PresetError(str(error)) from None
    except ValueError:  # a NUL in the name
        raise PresetError(f"{path}: not a usable file name") from None
