"""The command line."""

import sys
from pathlib import Path

import typer

from pyepi.errors import PyepiError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _commands() -> None:
    """Register epidemiology in a data warehouse."""


@app.command()
def run(study: Path, out: Path | None = None) -> None:
    """Load and build a study."""
    from pyepi.pipeline.run import run

    print(run(study, out).database)


def main() -> None:
    try:
        app()
    except PyepiError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
