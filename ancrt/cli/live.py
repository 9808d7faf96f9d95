"""The commands that make sound: calibrate, run and demo."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ancrt.cli.arguments import CalibrationFile, Json, RigFile, check_distinct, check_output
from ancrt.cli.output import say
from ancrt.errors import InputError

if TYPE_CHECKING:
    from ancrt.rig.rig import Rig

Seconds = Annotated[
    float | None, typer.Option(help="Time under control. Without it, until Ctrl-C.")
]


def calibrate(
    rig: RigFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npz file to write.")],
    listen: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long virtual monitors learn.  [default: 20]"),
    ] = None,
    teach: Annotated[
        Path | None, typer.Option(help="Keep this calibration, and teach it the present noise too.")
    ] = None,
    monitor: Annotated[
        int | None, typer.Option(help="With --teach: the monitor where a shared microphone is.")
    ] = None,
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
    """Identify the paths with white noise, and teach virtual monitors the noise."""
    from ancrt.cli import calibrating
    from ancrt.rig.files.calibration_file import load_calibration
    from ancrt.rig.files.rig_file import load_rig
    from ancrt.rig.importing.readers import ReadOptions
    from ancrt.session.jobs.teach import LISTENING_SECONDS, check_seconds

    loaded = load_rig(rig)
    check_output(output, rig, secondary, *_virtual_files(loaded))  # --teach may renew its file.
    seconds = LISTENING_SECONDS if listen is None else listen
    check_seconds(seconds)
    if monitor is not None and not teach:
        raise InputError("--monitor goes with --teach. Give that the calibration to add to.")
    if secondary and (teach or listen):
        raise InputError("--secondary opens no device. Import the paths first, and then --teach.")
    if teach and not loaded.virtual_monitors:
        raise InputError(f"{rig} has no virtual monitor to teach. Give one `virtual = true`.")
    if listen and not loaded.virtual_monitors:
        say("This rig has no virtual monitor, so --listen is not used.", "yellow")
    if secondary:
        options = ReadOptions(
            secondary_variable, secondary_axes, secondary_rate, secondary_lead_in_ms
        )
        calibrating.import_paths(loaded, secondary, options, output, json)
    elif teach:
        calibrating.teach_further(loaded, load_calibration(teach), monitor, output, seconds, json)
    else:
        calibrating.calibrate(loaded, output, seconds, json, all_paths)


def run(
    rig: RigFile,
    calibration: CalibrationFile,
    seconds: Seconds = None,
    record: Annotated[Path | None, typer.Option(help="Record to this WAV file.")] = None,
    save_center: Annotated[Path | None, typer.Option(help="Save the final center points.")] = None,
    save_library: Annotated[
        Path | None, typer.Option(help="Save a center point for each noise that was followed.")
    ] = None,
    save_calibration: Annotated[
        Path | None, typer.Option(help="Save the final paths, with any that were measured again.")
    ] = None,
    forecast: Annotated[
        bool, typer.Option("--forecast", help="Only listen and forecast, and play nothing.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="The published equations, with limiter and guard.")
    ] = False,
    json: Json = False,
) -> None:
    """Cancel the noise, without a window."""
    from ancrt.devices.backends.process import start_early

    start_early()

    from ancrt.cli import driving
    from ancrt.rig.files.calibration_file import load_calibration
    from ancrt.rig.files.rig_file import load_rig, revise
    from ancrt.session.internal import InternalSession

    _check_seconds(seconds)
    loaded = load_rig(rig)
    if strict:
        loaded = revise(loaded, control={"strict": True})
    outputs = {
        "--record": record,
        "--save-center": save_center,
        "--save-library": save_library,
        "--save-calibration": save_calibration,
    }
    asked = {option: path for option, path in outputs.items() if path}
    if forecast and asked:
        raise InputError(f"--forecast runs no control, so leave {next(iter(asked))} out.")
    _check_outputs(asked, loaded, rig, calibration)
    session = InternalSession(loaded, load_calibration(calibration))
    if save_library and not session.follows:
        raise InputError(
            '--save-library needs a rig that follows the noise. Set center = "following", with '
            "an algorithm that has a center point, and leave strict off."
        )
    if forecast:
        driving.foresee(session, json)
    else:
        files = driving.Files(record, save_center, save_library, save_calibration)
        driving.control(session, seconds, json, files)


def demo(seconds: Seconds = 10.0, json: Json = False) -> None:
    """Calibrate the virtual rig, and then cancel its noise."""
    from ancrt.cli import driving
    from ancrt.rig.files.rig_file import revise
    from ancrt.rig.presets import demonstration_rig
    from ancrt.session.internal import InternalSession

    _check_seconds(seconds)
    # The window's scene would move on to its next machine just as this short run ends.
    rig = revise(demonstration_rig(), virtual={"scene": "two"})
    driving.control(InternalSession(rig), seconds, json, driving.Files())


def _check_seconds(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError("--seconds has to be more than 0.")


def _check_outputs(outputs: dict[str, Path], rig: "Rig", *inputs: Path) -> None:
    """Refuse options whose files cannot be written, are read by the run, or are the same."""
    check_distinct(outputs)
    for option, path in outputs.items():
        # A run may renew the center points that it began with.
        center = None if option == "--save-center" else rig.control.center
        check_output(path, *inputs, *_virtual_files(rig), center)


def _virtual_files(rig: "Rig") -> tuple[str | None, ...]:
    """Return the settings that may name a file which the rig reads when it opens."""
    return (rig.virtual.noise, rig.virtual.primary, rig.virtual.secondary) if rig.is_virtual else ()
