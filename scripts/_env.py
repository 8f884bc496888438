"""Give the scripts in this folder an environment with filmic installed, creating it on first use.

It lives in `.venv` at the top of the checkout. FILMIC_PYTHON names an interpreter to use as it is instead.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
_FOLDER = ROOT / ".venv"


def run(*arguments: str, extras: str = "") -> NoReturn:
    """Become the environment's Python, with these arguments. `extras` are pyproject.toml's, comma-separated."""
    python = os.environ.get("FILMIC_PYTHON") or _prepared(set(filter(None, extras.split(","))))
    if os.name == "nt":  # there, exec returns to the shell before the program ends
        sys.exit(subprocess.call([python, *arguments]))
    os.execv(python, [python, *arguments])


def _prepared(extras: set[str]) -> str:
    if sys.version_info < (3, 11):  # noqa: UP036 - whatever Python the machine has runs this first
        sys.exit("filmic needs Python 3.11 or later")
    python = _FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    sources = [ROOT / "pyproject.toml", ROOT / "setup.py", *sorted(ROOT.glob("filmic_cli/native/*.[ch]"))]
    state = hashlib.sha256(os.fsencode(ROOT) + b"".join(path.read_bytes() for path in sources)).hexdigest()
    _FOLDER.mkdir(exist_ok=True)
    with (_FOLDER / "filmic-installed").open("a+") as stamp:
        if sys.platform != "win32":  # several first runs may start at once
            import fcntl

            fcntl.flock(stamp, fcntl.LOCK_EX)
        stamp.seek(0)
        installed = set(stamp.read().split())
        if not python.exists() or not {state, *extras} <= installed:
            _install(python, extras)
            stamp.truncate(0)
            stamp.write(" ".join({state, *extras, *(installed if state in installed else ())}))
    return str(python)


def _install(python: Path, extras: set[str]) -> None:
    print(f"Setting up {_FOLDER} (needed once) ...", file=sys.stderr)
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    try:
        if not any(python.parent.glob("pip*")) or not python.exists():
            venv.create(_FOLDER, with_pip=True, symlinks=os.name != "nt")
        command = [
            str(python),
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "-e",
            target,
        ]
        subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr, check=True)
        # pip compiles what it copies, but this install is editable, and Python may be told not to cache.
        subprocess.run([str(python), "-m", "compileall", "-q", "filmic_cli"], cwd=ROOT, stdout=sys.stderr)
    except subprocess.CalledProcessError:
        sys.exit("The set-up failed; see above. On Debian and Ubuntu it needs the package python3-venv.")
