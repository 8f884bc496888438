"""The options by which every rendering command chooses its preset. Their help comes from the schema."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import click
import tomli
from click.shell_completion import CompletionItem

from filmic_cli.base.errors import PresetError
from filmic_cli.base.params import Number
from filmic_cli.batch.inputs import STREAM, find_inputs, named
from filmic_cli.cli.console import warn
from filmic_cli.formats.source import Source
from filmic_cli.preset import library
from filmic_cli.preset.idle import idle_keys
from filmic_cli.preset.layers import canonical_key, with_settings
from filmic_cli.preset.load import load
from filmic_cli.preset.schema import KEYS, Preset
from filmic_cli.preset.sidecar import Sidecar
from filmic_cli.tune.solve import check

LOOK_FLAGS = {
    "grey": "scene.grey",
    "white": "scene.white",
    "black": "scene.black",
    "exposure": "input.exposure",
    "curve": "curve.family",
}
OUTPUT_FLAGS = {name: f"output.{name}" for name in ("format", "depth", "quality", "size")}

Handler = Callable[..., None]


@dataclass(frozen=True)
class Choice:
    """What the command line says about presets."""

    specs: Sequence[str]
    """Each `-p`, as typed."""
    settings: Mapping[str, object]
    """`--set` and the flags, by dotted key."""
    sidecars: bool = True

    def presets(self) -> list[Preset]:
        return [self.applied_to(load(spec), spec) for spec in self.specs or ["default"]]

    def preset(self) -> Preset:
        return self.applied_to(self.base(), *self.specs)

    def base(self) -> Preset:
        """The one preset that was named, before the settings are applied."""
        if len(self.specs) > 1:
            raise PresetError("this command takes one preset; `filmic sheet` and `filmic plot` show several")
        return load(*self.specs)

    def applied_to(
        self, base: Preset, origin: str = "", *, implied: Mapping[str, object] | None = None
    ) -> Preset:
        """`implied` settings, such as the format that a file name asks for, count as typed."""
        if os.path.isfile(origin) and not os.path.getsize(origin):
            warn(f"{origin}: the file is empty, so every key has its default")
        preset = with_settings(base, {**(implied or {}), **self.settings})
        try:
            check(preset)
        except PresetError as error:
            raise PresetError(f"{origin}: {error}" if origin else str(error)) from None
        for key, sentence in idle_keys(preset).items():
            if key in self.settings:
                warn(sentence)
        return preset

    def for_picture(self, path: str, preset: Preset) -> Preset:
        """One of the chosen presets with this picture's sidecar, which yields to `--set` and the flags.

        Raises FileError if the sidecar is damaged.
        """
        sidecar = Sidecar.beside(path) if self.sidecars else None
        return sidecar.over(preset, self.settings) if sidecar else preset

    def without(self, unused: Callable[[str], object], reason: str) -> Self:
        """Drop the typed keys that this command has no use for, and say so."""
        dropped = [key for key in self.settings if key in KEYS and unused(key)]
        for key in dropped:
            warn(f"{key} has no effect, because {reason}")
        return replace(
            self, settings={key: value for key, value in self.settings.items() if key not in dropped}
        )


def needs_image(key: str) -> bool:
    """Whether a key only says how to read or meter a source."""
    return key in ("scene.method", "scene.region") or (key.startswith("input.") and key != "input.exposure")


def for_output(key: str) -> bool:
    return key.startswith("output.")


def preset_options(
    flags: Mapping[str, str] = LOOK_FLAGS,
    *,
    default: str = "default",
    several: bool = False,
    sidecars: bool = False,
) -> Callable[[Handler], Handler]:
    """Adds `-p`, `-s` and these flags, and passes them to the command as one argument, `choice`."""

    def decorate(handler: Handler) -> Handler:
        @functools.wraps(handler)
        def with_choice(preset: Sequence[str], assignments: Sequence[str], **arguments: Any) -> None:
            settings = settings_from(assignments)
            for name, key in flags.items():
                if (value := arguments.pop(name)) is not None:
                    settings[key] = value
            with_sidecars = not arguments.pop("no_sidecars", False)
            handler(choice=Choice(preset, settings, with_sidecars), **arguments)

        options = [
            click.option(
                "-p",
                "--preset",
                multiple=True,
                metavar="NAME|FILE|IMAGE",
                shell_complete=complete_preset,
                help="A preset's name or file, or an image that filmic wrote."
                f"{' Repeatable.' if several else ''}  [default: {default}]",
            ),
            set_option,
            *(_flag(name, key) for name, key in flags.items()),
            *([_no_sidecars_option] if sidecars else []),
        ]
        decorated: Handler = with_choice
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def complete_preset(_ctx: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
    names = [CompletionItem(name) for name in library.available() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


def _complete_key(_ctx: click.Context, _option: click.Parameter, typed: str) -> list[str]:
    return [f"{key}=" for key in KEYS if key.startswith(typed)]


set_option = click.option(
    "-s",
    "--set",
    "assignments",
    multiple=True,
    metavar="SECTION.KEY=VALUE",
    shell_complete=_complete_key,
    help="Change one key of the preset; `filmic preset show` lists them. Repeatable.",
)
_no_sidecars_option = click.option(
    "--no-sidecars", is_flag=True, help="Ignore what `filmic adjust` has stored."
)
recursive_option = click.option(
    "-r", "--recursive", is_flag=True, help="Also look in the subfolders of a folder."
)


def settings_from(assignments: Sequence[str]) -> dict[str, object]:
    return dict(map(_assignment, assignments))


def open_input(argument: str) -> Source:
    """For a command that takes exactly one file, or `-` for standard input."""
    return (find_inputs([argument])[0] if argument == STREAM else named(argument)).open()


def _flag(name: str, key: str) -> Callable[[Handler], Handler]:
    entry = KEYS[key]
    unit = next((kind.unit for kind in entry.kinds if isinstance(kind, Number)), "NAME")
    accepted = entry.describe().replace('"', "").replace(" or ", ", or ")

    def validated(_ctx: click.Context, _option: click.Parameter, value: str | None) -> object:
        try:
            return None if value is None else entry.parse(value)
        except ValueError as error:
            raise PresetError(f"--{name} ({key}) {error}") from None

    return click.option(
        f"--{name}",
        *(["--gray"] if name == "grey" else []),
        name,
        metavar="BITS" if name == "depth" else unit.upper() or "NUMBER",
        callback=validated,
        shell_complete=lambda _ctx, _option, typed: [word for word in entry.words if word.startswith(typed)],
        help=f"{entry.help} Takes {accepted}.  [default: the preset's {key}, else {entry.default}]",
    )


def _assignment(typed: str) -> tuple[str, object]:
    key, equals, written = typed.partition("=")
    if not equals:
        raise PresetError(f"--set needs section.key=value, not {typed}")
    try:
        table = tomli.loads(f"value = {written}")
    except (ValueError, RecursionError):
        table = {}
    return canonical_key(key), table["value"] if len(table) == 1 else written  # otherwise a bare word
