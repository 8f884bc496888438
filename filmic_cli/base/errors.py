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


def cause_of_death(code: int) -> str:
    """Why a process that was reading a file ended with this code, to follow the file's name."""
    import signal

    if code == -9:
        return "the process reading it was killed, most likely for lack of memory"
    if is_bus_error(code):
        return "the file was cut short while it was being read, or its disk failed"
    detail = signal.strsignal(-code) if code < 0 else None
    return f"the decoder crashed ({(detail or f'exit code {code}').lower()}); the file may be damaged"


def is_bus_error(code: int) -> bool:
    """That is how a process ends when part of a file that it has mapped is gone."""
    import signal

    return -code == getattr(signal, "SIGBUS", None) or code == 0xC0000006  # Windows' "in-page error"
