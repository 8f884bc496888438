"""Users' text on its way to a terminal or a document."""


def printable(text: object) -> str:
    r"""Spell out control characters and undecodable bytes, so that a name stays one line of plain text.

    >>> printable("a\x1b[2J\udcff")
    'a\\x1b[2J\\xff'
    """
    plain = str(text)
    return plain if plain.isprintable() else "".join(map(_spelled, plain))


def _spelled(character: str) -> str:
    if character.isprintable() or character in "\u00a0\u202f\u3000\u200c\u200d":  # spaces and joiners
        return character
    if 0xDC80 <= ord(character) <= 0xDCFF:  # how Python holds a file name's byte that is not UTF-8
        return f"\\x{ord(character) - 0xDC00:02x}"
    return character.encode("unicode_escape").decode("ascii")
