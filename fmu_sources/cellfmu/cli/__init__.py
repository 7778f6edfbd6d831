"""The command line. It parses, calls the API and prints, and imports nothing heavy until a command runs."""

import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..support.errors import CellfmuError
from . import files, models, signals, sweeps, systems
from .terminal import talking

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"cellfmu {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A lithium-ion cell model and state-of-charge observers as FMI 2.0 co-simulation units."""


for _command in (
    systems.demo,
    models.build,
    models.design,
    signals.simulate,
    signals.estimate,
    systems.run,
    systems.export,
    sweeps.sweep,
    files.read,
    files.template,
    files.cache,
):
    app.command()(_command)


def main() -> None:
    # The matrices here are small: more threads only make numpy slower to import, and compete with a sweep's workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with talking():
            app(prog_name="cellfmu")
    except (CellfmuError, OSError) as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit("error: out of memory; record fewer rows or columns")
