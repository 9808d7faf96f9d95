"""Calibrating in a terminal: measuring the paths, and teaching the virtual monitors."""

import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from ancrt.cli import reports
from ancrt.cli.output import messages, print_json, progress_bar, results, say
from ancrt.cli.reports import NewsPrinter
from ancrt.errors import InputError, RigError
from ancrt.rig.files.calibration_file import save_calibration
from ancrt.rig.importing.readers import ReadOptions
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.check import import_calibration
from ancrt.session.jobs.teach import UNTAUGHT, failed_lessons, turns_of
from ancrt.session.paths import untaught_monitors
from ancrt.session.supervisor.link import Progress
from calibration.dsp.spectra import band_mean
from calibration.forecast.forecast import Forecast
from calibration.result import Calibration, distinct
from calibration.wording import numbered


def calibrate(rig: Rig, output: Path, seconds: float, json: bool, all_paths: bool) -> None:
    """Measure the paths, teach any virtual monitors for `seconds`, and save what is usable."""
    turns = list(range(len(turns_of(rig))))
    with closing(InternalSession(rig)) as session:
        _open(session)
        if turns and not rig.is_virtual:
            say(_placing(rig, 0))
        with _measuring(session) as progress:
            calibration = session.measure_in_quiet(progress)
        (messages if json else results).print(reports.calibration_report(calibration, all_paths))
        if turns and calibration.usable:
            _save(calibration, output)
            say(f"The paths are in {output}.")
            _teach(session, calibration, turns, seconds, output, json)
            return
    _finish(rig, calibration, output, json)


def teach_further(
    rig: Rig,
    calibration: Calibration,
    monitor: int | None,
    output: Path,
    seconds: float,
    json: bool,
) -> None:
    """Add the present noise to a calibration's lessons.

    It is for the turn of `monitor`, from 1; or else for those still untaught; or else for all.
    """
    if monitor is not None and monitor - 1 not in rig.virtual_monitors:
        virtual = numbered("monitor", [index + 1 for index in rig.virtual_monitors])
        raise InputError(f"Monitor {monitor} is not a virtual one. This rig's are {virtual}.")
    wanted = {monitor - 1} if monitor else {*untaught_monitors(calibration, rig)}
    turns = [turn for turn, group in enumerate(turns_of(rig)) if not wanted or wanted & {*group}]
    with closing(InternalSession(rig, calibration)) as session:
        _open(session)
        if not rig.is_virtual:
            say(_placing(rig, turns[0]))
        _teach(session, calibration, turns, seconds, output, json)


def import_paths(rig: Rig, source: Path, options: ReadOptions, output: Path, json: bool) -> None:
    """Make a calibration of paths that were measured elsewhere, and save it."""
    calibration, notes = import_calibration(source, rig, options)
    for note in notes:
        say(note)
    _finish(rig, calibration, output, json)
    if rig.virtual_monitors:
        say(f"The virtual monitors have yet to learn the noise. {_again(output)}", "yellow")


def _open(session: InternalSession) -> None:
    with progress_bar() as progress:
        session.open(progress)
    NewsPrinter(session)()


@contextmanager
def _measuring(session: InternalSession) -> Iterator[Progress]:
    """Show progress. While paths are only being refined, Ctrl-C keeps what there is."""
    refining = False

    def finish(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        session.finish_early()

    def report(stage: str, fraction: float | None) -> None:
        nonlocal refining
        if session.is_refining and not refining:
            say("The paths are usable. Ctrl-C keeps them as they are, and ends the refining.")
            signal.signal(signal.SIGINT, finish)
            refining = True
        elif refining and not session.is_refining:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            refining = False
        progress(stage, fraction)

    try:
        with progress_bar() as progress:
            yield report
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _teach(
    session: InternalSession,
    calibration: Calibration,
    turns: Sequence[int],
    seconds: float,
    output: Path,
    json: bool,
) -> None:
    """Teach in these turns, of which the first has its microphones in place. Each is saved."""
    rig, failure, left = session.rig, "", list(turns)
    while left:
        with _measuring(session) as progress:
            calibration = session.taught(calibration, left[0], progress, seconds)
        failure = failed_lessons(calibration)
        if failure or not calibration.usable:
            break
        _save(calibration, output)
        left.pop(0)
        if left and not (rig.is_virtual or has_moved_microphones(rig, left[0])):
            break
    forecast = None if left else _forecast(session, calibration)
    _finish(rig, calibration, output, json, forecast)
    if left:
        again = _again(output, turns_of(rig)[left[0]][0] + 1 if len(turns_of(rig)) > 1 else None)
        if failure:
            raise RigError(f"{failure} {again}")
        say(f"{_placing(rig, left[0])} {again}", "yellow")
    elif not rig.is_virtual:
        say("You can take the microphones away from the virtual monitors now.")


def _placing(rig: Rig, turn: int) -> str:
    """Say where the spare microphones have to be in a turn."""
    monitors = {index + 1: rig.monitors[index] for index in turns_of(rig)[turn]}
    places = [
        f"of input {one.input} at {one.name or f'monitor {number}'}"
        for number, one in monitors.items()
    ]
    return f"Keep the noise on, with the microphone {' and that '.join(places)}."


def _again(output: Path, monitor: int | None = None) -> str:
    which = f", and --monitor {monitor}" if monitor else ""
    return f"To go on, calibrate again with {output} as the file for --teach{which}."


def has_moved_microphones(rig: Rig, turn: int) -> bool:
    """Ask the user to set up the next turn. With no terminal there is nobody to ask."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    say(f"Now move the microphone. {_placing(rig, turn)} Press Enter when it is there.", "bold")
    return bool(sys.stdin.readline())


def _forecast(session: InternalSession, calibration: Calibration) -> Forecast | None:
    """Forecast for the ears. The calibration is good without it, so a refusal is only told."""
    try:
        session.use_calibration(calibration)
        with progress_bar() as progress:
            return session.listen(progress)
    except InputError as refusal:
        say(f"There is no forecast. {refusal}", "yellow")
        return None


def _save(calibration: Calibration, output: Path) -> None:
    """Save it without the cause of a failed lesson, which is true of that attempt only."""
    findings = tuple(one for one in calibration.findings if one.kind != UNTAUGHT)
    save_calibration(replace(calibration, findings=findings), output)


def _finish(
    rig: Rig, calibration: Calibration, output: Path, json: bool, forecast: Forecast | None = None
) -> None:
    """Print a calibration's findings, and save it or else raise `RigError`."""
    for finding in distinct([one for one in calibration.findings if one.kind != UNTAUGHT]):
        failed = finding.severity == "failure"
        say(f"{finding.severity.capitalize()}: {finding.message}", "red" if failed else "yellow")
    if forecast:
        text = reports.forecast_text(forecast, rig)
        (messages if json else results).print(text, soft_wrap=True)
    if calibration.usable:
        _save(calibration, output)
        say(f"Wrote {output}.")
    if json:
        print_json(
            {
                "usable": calibration.usable,
                "sample_rate": calibration.sample_rate,
                "delay": calibration.delay,
                "round_trip_ms": calibration.round_trip_ms,
                "fit_db": calibration.fit_db.round(1),
                "snr_db": calibration.snr_db.round(1),
                "coherence": band_mean(calibration.coherence, calibration.sample_rate),
                "findings": [asdict(finding) for finding in calibration.findings],
                "untaught_monitors": [one + 1 for one in untaught_monitors(calibration, rig)],
                "forecast": asdict(forecast) if forecast else None,
            }
        )
    if not calibration.usable:
        raise RigError(f"The calibration failed, and was not written to {output}. Mend the above.")
