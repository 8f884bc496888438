"""Tell what was added to an output from what it inherited, so that renewing the output keeps the additions.

An output lists a fingerprint of each keyword and value that it inherited. Fingerprints are shorter than a
second copy, and a keyword that its owner deletes from the file cannot be read back from them at a glance.
"""

import xxhash

from filmic_cli.formats.metadata.descriptive import KEYWORDS, PANORAMA, RATING, canonical, keywords
from filmic_cli.formats.metadata.rdf import Properties, Value

RECORD = "filmic:Inherited"


def fingerprints(inherited: Properties) -> set[str]:
    """No rating is the same as no stars."""
    found = set()
    for name, value in ({RATING: Value("0")} | inherited).items():
        found |= set(map(_of_keyword, value.texts)) if name in KEYWORDS else {_of(name, value)}
    return found


def added(present: Properties, before: set[str], inherited: Properties, *, yielding: bool) -> Properties:
    """What must overlay the `inherited` properties, given those `present` in the output that is replaced.

    `before` has the fingerprints of what that one inherited. Where a value has changed both there and at the
    source, the output's is kept unless `yielding`.
    """
    kept = {}
    for name, value in present.items():
        if name in KEYWORDS:
            if words := [word for word in value.texts if _of_keyword(word) not in before]:
                kept[name] = keywords(name, inherited.get(name), Value.listing("Bag", words))
        elif _of(name, value) not in before and not name.startswith(PANORAMA):
            has_changed = name in inherited and _of(name, inherited[name]) not in before
            if not (has_changed and yielding):
                kept[name] = value
    return kept


def _of(name: str, value: Value) -> str:
    return xxhash.xxh32_hexdigest(canonical(name, value).encode())


def _of_keyword(word: str) -> str:
    """Editors copy keywords from one list to another, each of which has its own mark between levels."""
    return xxhash.xxh32_hexdigest(word.replace("/", "|").encode())
