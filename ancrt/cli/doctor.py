"""The `ancrt doctor` command."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ancrt.cli.arguments import Json, check_output
from ancrt.cli.output import messages, print_json, progress_bar, say
from ancrt.errors import InputError

NOTICE_SECONDS = 4.0


def doctor(
    rig: Annotated[
        Path | None, typer.Argument(help="A rig whose buffer sizes to try. That makes sound.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(help="The rig's calibration, for its exact computing load.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the report to this file too.")
    ] = None,
    json: Json = False,
) -> None:
    """Check the computer and the sound card, and recommend a buffer size."""
    from ancrt.rig.files.atomic import write_bytes
    from ancrt.rig.files.calibration_file import load_calibration
    from ancrt.rig.files.rig_file import load_rig
    from ancrt.tools.doctor.examination import announcement, examine
    from ancrt.tools.doctor.report import json_report, text_report

    if calibration and not rig:
        raise InputError("--calibration belongs to a rig. Give the rig file too.")
    loaded = load_rig(rig) if rig else None
    paths = load_calibration(calibration) if calibration else None
    if output:
        check_output(output, rig, calibration)
    if loaded:
        say(f"{announcement(loaded)} Ctrl-C stops it.", "yellow")
        if messages.is_terminal and not loaded.is_virtual:
            time.sleep(NOTICE_SECONDS)
    with progress_bar() as progress:
        found = examine(loaded, paths, progress)
    if json:
        print_json(json_report(found))
    else:
        print(text_report(found), end="", flush=True)
    if output:
        write_bytes(output, text_report(found).encode())
        say(f"Wrote {output}.")
    if found.error:
        raise found.error
