"""Begin to unpack a lone raw file on a spare core, while Python is still importing the command.

Parsing the arguments takes most of those imports, so this only guesses. A wrong guess costs some work and no more.
"""

import os
import re
import sys

_LEAST_BYTES = 1 << 22  # a smaller file is read in no time
# These limit what may be read, or on how many cores, or make it unlikely that this process reads anything.
_HOLDS_BACK = r"-[qfr]*[jnh].*|--(jobs|max-pixels|min-rating|dry-run|scheduler|files-from|json|help)(=.*)?"
_NO_INPUT_FOLLOWS = r"-[qfr]*[op]|--output|--preset"


def lone_input(arguments: list[str]) -> str | None:
    """The one large file that this command line seems to convert."""
    if not arguments or (arguments[0].isalpha() and arguments[0] != "convert"):
        return None
    if any(re.fullmatch(_HOLDS_BACK, word) for word in arguments):
        return None
    named = [
        word
        for before, word in zip(["", *arguments], arguments, strict=False)
        if not re.fullmatch(_NO_INPUT_FOLLOWS, before) and os.path.exists(word)
    ]
    is_lone = len(named) == 1 and os.path.isfile(named[0]) and os.path.getsize(named[0]) >= _LEAST_BYTES
    return named[0] if is_lone else None


def begin(arguments: list[str]) -> None:
    # A Windows console is only written to properly through descriptor 2.
    if sys.platform == "win32" or sys.stderr is None or not (path := lone_input(arguments)):
        return
    from filmic_cli.base.machine import cores
    from filmic_cli.formats import ahead

    if ahead.is_worth_it(path) and cores() > 1:
        # LibRaw is silenced by closing off descriptor 2, and our own messages must get past that meanwhile.
        sys.stderr = open(os.dup(2), "w", 1, sys.stderr.encoding, sys.stderr.errors)  # noqa: SIM115
        ahead.begin(path, cores())
