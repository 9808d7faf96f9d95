"""The commands that make sound: calibrate, run and demo."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ancrt.cli.destination import check_output
from ancrt.cli.parameters import CalibrationFile, Json, RigFile
from ancrt.errors import InputError

if TYPE_CHECKING:
    from ancrt.rig import Rig

Seconds = Annotated[
    float | None, typer.Option(help="Time under control. Without it, until Ctrl-C.")
]


def calibrate(
    rig: RigFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npz file to write.")],
    secondary: Annotated[
        Path | None, typer.Option(help="Import paths measured elsewhere, and play nothing.")
    ] = None,
    secondary_variable: Annotated[str | None, typer.Option(help="Its name in the file.")] = None,
    secondary_axes: Annotated[str | None, typer.Option(help="Such as mic,speaker,tap.")] = None,
    secondary_rate: Annotated[float | None, typer.Option(help="The file's rate in Hz.")] = None,
    secondary_lead_in_ms: Annotated[
        float | None, typer.Option(help="To cut from its start.")
    ] = None,
    all_paths: Annotated[
        bool, typer.Option("--all-paths", help="Show a line for every path.")
    ] = False,
    json: Json = False,
) -> None:
    """Identify the paths with white noise, one loudspeaker at a time."""
    from ancrt.cli import driving
    from ancrt.files.rig_file import load_rig
    from ancrt.importing.readers import ReadOptions

    loaded = load_rig(rig)
    check_output(output, rig, secondary, *_virtual_files(loaded))
    if secondary:
        options = ReadOptions(
            secondary_variable, secondary_axes, secondary_rate, secondary_lead_in_ms
        )
        driving.import_paths(loaded, secondary, options, output, json)
    else:
        driving.calibrate(loaded, output, json, all_paths)


def run(
    rig: RigFile,
    calibration: CalibrationFile,
    seconds: Seconds = None,
    record: Annotated[Path | None, typer.Option(help="Record to this WAV file.")] = None,
    save_center: Annotated[Path | None, typer.Option(help="Save the final center points.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="The published equations, with limiter and guard.")
    ] = False,
    json: Json = False,
) -> None:
    """Cancel the noise, without a window."""
    from ancrt.backends.process import start_early

    start_early()

    from ancrt.cli import driving
    from ancrt.files.calibration_file import load_calibration
    from ancrt.files.rig_file import load_rig, revise
    from ancrt.session.internal import InternalSession

    _check_seconds(seconds)
    loaded = load_rig(rig)
    inputs = rig, calibration, *_virtual_files(loaded)
    if record:
        check_output(record, *inputs, loaded.control.center)
    if save_center:
        check_output(save_center, *inputs)  # A run may renew the center points that it began with.
    if record and save_center and record.resolve() == save_center.resolve():
        raise InputError(f"--record and --save-center both name {record}. Give each its own file.")
    if strict:
        loaded = revise(loaded, control={"strict": True})
    session = InternalSession(loaded, load_calibration(calibration))
    driving.control(session, seconds, json, record, save_center)


def demo(seconds: Seconds = 10.0, json: Json = False) -> None:
    """Calibrate the virtual rig, and then cancel its noise."""
    from ancrt.cli import driving
    from ancrt.files.rig_file import revise
    from ancrt.presets import demonstration_rig
    from ancrt.session.internal import InternalSession

    _check_seconds(seconds)
    # The window's scene would move on to its next machine just as this short run ends.
    rig = revise(demonstration_rig(), virtual={"scene": "two"})
    driving.control(InternalSession(rig), seconds, json)


def _check_seconds(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError("--seconds has to be more than 0.")


def _virtual_files(rig: "Rig") -> tuple[str | None, ...]:
    """Return the settings that may name a file which the rig reads when it opens."""
    return (rig.virtual.noise, rig.virtual.primary, rig.virtual.secondary) if rig.is_virtual else ()
