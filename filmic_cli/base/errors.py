"""The errors a user can cause. Each message is one line: which file, what is wrong, what to do."""


class FilmicError(Exception):
    """Anything that filmic refuses or cannot do."""

    exit_code = 1


class FileError(FilmicError):
    """One image could not be read or written."""


class UsageError(FilmicError):
    """The request itself is wrong, so no file was touched."""

    exit_code = 2


class PresetError(UsageError):
    """A preset or a setting is not valid."""


def cause_of(error: OSError) -> str:
    """The system's words, to follow a file's name."""
    return (error.strerror or str(error)).lower()
