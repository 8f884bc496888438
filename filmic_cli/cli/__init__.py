"""The `filmic` command. Each subcommand is a module here, imported only when it runs."""

import os
import sys
from importlib import import_module
from typing import Any

import click

from filmic_cli.base.errors import FilmicError
from filmic_cli.cli.console import complain, say

# The summaries stand here so that `filmic --help` imports no command.
COMMANDS = {
    "convert": "Convert files and folders (the default command).",
    "analyze": "Print what auto-tune finds.",
    "plot": "Draw the curve over an image's histogram.",
    "sheet": "Make a contact sheet of images by presets.",
    "invert": "Take a finished picture back to scene-linear.",
    "compare": "Check images or folders against references.",
    "lut": "Bake a look into a 3D LUT.",
    "preset": "Find, check and share presets.",
    "demo": "Generate a scene and convert it.",
}
_OWN_OPTIONS = ("-h", "--help", "--version")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        found: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return found

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in COMMANDS and args[0] not in _OWN_OPTIONS:
            args = ["convert", *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FilmicError as error:
            complain(error)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            say("interrupted")
            ctx.exit(130)


def _print_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        from filmic_cli.base.version import VERSION
        from filmic_cli.render.extension import kernel_name

        click.echo(f"filmic {VERSION} ({kernel_name()})")
        ctx.exit()


@click.group("filmic", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and the kernel in use.",
)
def command() -> None:
    """Turn camera raw, TIFF and HDR files into finished pictures with a filmic curve.

    \b
    Examples:
      filmic photo.nef
      filmic shoot/ -r -o out/ -p portrait --size 2048
      filmic compare golden/ new/ --html report.html

    `filmic convert --help` lists the options for converting.
    """


def main() -> None:
    """The console script."""
    # filmic runs its own threads; a pool of BLAS threads would only slow the start and compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The planner expands patterns itself, and must see them as typed.
    command.main(sys.argv[1:], prog_name="filmic", windows_expand_args=False)
