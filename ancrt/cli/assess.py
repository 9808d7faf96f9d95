"""The command that measures what control achieves."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ancrt.cli.arguments import CalibrationFile, Json, RigFile, choose_folder
from ancrt.cli.output import print_json, progress_bar, results, say
from ancrt.errors import InputError

if TYPE_CHECKING:
    from rich.table import Table

    from ancrt.tools.assessment.result import Assessment


def assess(
    rig: RigFile,
    calibration: CalibrationFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder for the report and tables.")
    ] = None,
    cycles: Annotated[
        int | None, typer.Option(help="How often control goes on and off; 6 if left out.")
    ] = None,
    settle: Annotated[
        float | None, typer.Option(help="Seconds under control before that; 10 if left out.")
    ] = None,
    monitor: Annotated[
        int | None, typer.Option(help="The one virtual monitor where a microphone is back.")
    ] = None,
    estimate_only: Annotated[
        bool, typer.Option("--estimate-only", help="Read no microphone at the virtual monitors.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier report.")] = False,
    json: Json = False,
) -> None:
    """Measure the noise with control on and off, and write a report."""
    from ancrt.rig.files.calibration_file import load_calibration
    from ancrt.rig.files.rig_file import load_rig
    from ancrt.session.internal import InternalSession
    from ancrt.tools.assessment import procedure, result
    from ancrt.tools.assessment.folder import FILES, write_assessment

    cycles = result.CYCLES if cycles is None else cycles
    settle = result.SETTLE_SECONDS if settle is None else settle
    if not result.FEWEST_CYCLES <= cycles <= result.MOST_CYCLES:
        raise InputError(f"--cycles has to be {result.FEWEST_CYCLES} to {result.MOST_CYCLES}.")
    if not 0 <= settle <= 3600:
        raise InputError("--settle has to be 0 to 3600 seconds.")
    if estimate_only and monitor is not None:
        raise InputError("--estimate-only reads no virtual monitor, so leave --monitor out.")
    checked = [] if estimate_only else None if monitor is None else [monitor - 1]
    session = InternalSession(load_rig(rig), load_calibration(calibration))
    folder = choose_folder(output, "assessment", force, FILES)
    try:
        with closing(session), progress_bar() as progress:
            session.open(progress)
            assessment = procedure.assess(session, progress, rig.name, cycles, settle, checked)
    finally:
        for note in session.notes:
            say(note, "yellow")
    for note in assessment.notes:
        say(note, "yellow")
    if not json:
        results.print(_table(assessment))
        results.print("\n".join(assessment.summary()), soft_wrap=True)
    files = write_assessment(assessment, folder)
    say(f"Wrote {', '.join(file.name for file in files)} in {folder}.")
    if json:
        print_json(_as_json(assessment) | {"files": [str(file) for file in files]})


def _table(assessment: "Assessment") -> "Table":
    from rich.table import Column, Table

    figures = (Column(title, justify="right") for title in ("Change (dB)", "A-weighted (dB)"))
    table = Table("Microphone", *figures, "Louder bands (Hz)", box=None)
    changes = assessment.measured.overall, assessment.measured.weighted
    for m, place in enumerate(assessment.places):
        table.add_row(
            place.label,
            *(f"{one.reduction_db[m]:+.1f} ± {one.uncertainty_db[m]:.1f}" for one in changes),
            assessment.louder_text(m) or "none",
        )
    return table


def _as_json(assessment: "Assessment") -> dict[str, Any]:
    measured, places = assessment.measured, assessment.places
    return {
        "microphones": [place.label for place in places],
        "reduction_db": measured.overall.reduction_db.round(2),
        "uncertainty_db": measured.overall.uncertainty_db.round(2),
        "a_weighted_reduction_db": measured.weighted.reduction_db.round(2),
        "a_weighted_uncertainty_db": measured.weighted.uncertainty_db.round(2),
        "louder_bands_hz": [measured.centers_hz[row] for row in measured.bands.louder],
        "virtual_monitors": [
            {
                "monitor": ear.place.number,
                "estimate_db": round(ear.estimate_db, 2),
                "measured_db": round(ear.measured_db, 2),
            }
            for ear in assessment.ears
        ],
        "notes": assessment.notes,
    }
