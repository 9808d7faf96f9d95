"""The arguments and options that several commands have in common."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print the result as one line of JSON.")]
RigFile = Annotated[Path, typer.Argument(help="The rig file.")]
CalibrationFile = Annotated[Path, typer.Option(help="A file from `ancrt calibrate`.")]
