"""XMP packets, and the recipe's layout in one. That layout is public and must never change."""

import re
from collections.abc import Mapping
from dataclasses import astuple, replace
from xml.parsers import expat

from filmic_cli.formats.output import Recipe

RECIPE = "urn:filmic:recipe:1/"  # Exiv2 would add the slash when it rewrites a file
# In the order of `Recipe`. A recipe is still of use without the last.
_RECIPE_PROPERTIES = ("Preset", "Version", "SourceDigest", "SettingsDigest", "PictureDigest")
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

# What XML cannot hold or other programs may not keep, white space at either end included.
_FRAGILE = re.compile(r"[%\0-\t\v-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]|\A\s|\s\Z")
_ESCAPES = re.compile(r"(?:%[0-9A-F]{2})+")
# Quotes and new lines too: ExifTool may move a value into an attribute just as it is spelled.
_ENTITIES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;", "\n": "&#xA;"}
)
_RDF_ELEMENT = rb"(?s)<rdf:RDF\b([^<>]*)>(.*)</rdf:RDF\s*>"
_DECLARATION = rb"""\s(xmlns:[\w.-]+)\s*=\s*("[^"]*"|'[^']*')"""


def document(descriptions: str) -> bytes:
    rdf = f'<rdf:RDF xmlns:rdf="{_RDF}">\n{descriptions}</rdf:RDF>'
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/">\n{rdf}\n</x:xmpmeta>'.encode()


def packet(descriptions: str) -> bytes:
    begin = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n'.encode()
    return begin + document(descriptions) + b'\n<?xpacket end="w"?>\n'


def description(prefix: str, namespace: str, values: Mapping[str, str]) -> str:
    """Properties as attributes, the only form that some gain-map readers know. The values need no escapes."""
    attributes = "".join(f' {prefix}:{name}="{value}"' for name, value in values.items())
    return f'<rdf:Description rdf:about="" xmlns:{prefix}="{namespace}"{attributes}/>\n'


def describe(recipe: Recipe, picture_digest: str) -> str:
    """The recipe as an `rdf:Description`."""
    values = astuple(replace(recipe, picture_digest=picture_digest))
    elements = "".join(
        f"<filmic:{name}>{_escaped(value)}</filmic:{name}>\n"
        for name, value in zip(_RECIPE_PROPERTIES, values, strict=True)
    )
    return f'<rdf:Description rdf:about="" xmlns:filmic="{RECIPE}">\n{elements}</rdf:Description>\n'


def recipe_packet(recipe: Recipe, picture_digest: str) -> bytes:
    return packet(describe(recipe, picture_digest))


def parse_recipe(xmp: bytes) -> Recipe | None:
    found = properties(xmp, RECIPE)
    if not all(name in found for name in _RECIPE_PROPERTIES[:-1]):
        return None
    return Recipe(*(_unescaped(found[name][0]) for name in _RECIPE_PROPERTIES if name in found))


def _escaped(text: str) -> str:
    safe = _FRAGILE.sub(lambda match: "%" + match[0].encode(errors="surrogatepass").hex("%").upper(), text)
    return safe.translate(_ENTITIES)


def _unescaped(text: str) -> str:
    return _ESCAPES.sub(
        lambda run: bytes.fromhex(run[0].replace("%", "")).decode(errors="surrogatepass"), text
    )


def properties(xmp: bytes, namespace: str) -> dict[str, list[str]]:
    """One namespace's properties, written as attributes or as elements: a value each, or a list's items."""
    found: dict[str, list[str]] = {}
    if namespace.encode() not in xmp:
        return found
    prefix = f"{namespace} "
    items: list[str] = []
    text: list[str] = []

    def start(element: str, attributes: dict[str, str]) -> None:
        text.clear()
        if element.startswith(prefix):
            items.clear()
        for name, value in attributes.items():
            if name.startswith(prefix):
                found.setdefault(name.removeprefix(prefix), [value])

    def end(element: str) -> None:
        if element == f"{_RDF} li":
            items.append("".join(text).strip())
        elif element.startswith(prefix):
            found.setdefault(element.removeprefix(prefix), items.copy() or ["".join(text).strip()])

    def refuse(*_: object) -> None:
        raise ValueError("XMP has no document type, so it defines no entities")

    parser = expat.ParserCreate("UTF-8", namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse
    try:
        parser.Parse(xmp, True)
    except expat.ExpatError as error:
        raise ValueError("the XMP is not well-formed") from error
    return found


def merged(main: bytes, extension: bytes) -> bytes:
    """One packet from the two that a JPEG needs when its XMP passes 64 kB."""
    into, extra = re.search(_RDF_ELEMENT, main), re.search(_RDF_ELEMENT, extension)
    if into is None or extra is None:
        return main
    declared = dict(re.findall(_DECLARATION, extension[: extra.end(1)] + into[1]))
    attributes = b"".join(b" %s=%s" % declaration for declaration in declared.items())
    return main[: into.start(1)] + attributes + b">" + into[2] + extra[2] + main[into.end(2) :]
