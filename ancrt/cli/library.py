"""The command that lists and edits a library of center points."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ancrt.cli.arguments import Json
from ancrt.cli.output import print_json, results, say
from ancrt.errors import InputError


def library(
    file: Annotated[Path, typer.Argument(help="A file from --save-library.")],
    rename: Annotated[
        list[str] | None, typer.Option(metavar="N=NAME", help="Name entry N. It may be repeated.")
    ] = None,
    remove: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Remove entry N. It may be repeated.")
    ] = None,
    json: Json = False,
) -> None:
    """List a library's entries, and rename or remove some.

    Entries have the numbers that the list showed before the command.
    """
    from ancrt.rig.files.center_file import edit_library

    names = edit_library(file, rename=dict(map(_renaming, rename or ())), remove=remove or ())
    if rename or remove:
        say(f"Wrote {file}.")
    if json:
        print_json({"entries": names})
        return
    for number, name in enumerate(names, 1):
        results.print(f"{number:2}  {name}", soft_wrap=True)


def saved_library_text(path: Path, names: Sequence[str]) -> str:
    """Return the sentence that tells what a new library holds."""
    return f"Wrote {path}, a library of: {'; '.join(names)}."


def _renaming(text: str) -> tuple[int, str]:
    number, equals, name = text.partition("=")
    if not (equals and number.strip().isdecimal()):
        raise InputError(
            f"Cannot use --rename {text!r}. Give the entry's number and its new name, as in "
            '--rename "2=Heat pump".'
        )
    return int(number), name
