"""Running control in a terminal."""

import math
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from rich.live import Live

from ancrt.cli import reports
from ancrt.cli.library import saved_library_text
from ancrt.cli.output import messages, print_json, progress_bar, results, say
from ancrt.cli.reports import NewsPrinter
from ancrt.errors import AncrtError, RigError
from ancrt.log import log_path
from ancrt.rig.files.calibration_file import save_calibration
from ancrt.session.internal import InternalSession
from ancrt.session.supervisor.phases import RUNNING, State

REFRESH_SECONDS = 0.2
PLAIN_LINE_SECONDS = 5


@dataclass(frozen=True)
class Files:
    """What a run is to write."""

    record: Path | None = None
    center: Path | None = None
    library: Path | None = None
    calibration: Path | None = None


def foresee(session: InternalSession, json: bool) -> None:
    """Listen to the noise and print the forecast, without a sound."""
    with closing(session), progress_bar() as progress:
        session.open(progress)
        forecast = session.listen(progress)
    for note in session.notes:
        say(note, "yellow")
    if json:
        print_json({"forecast": asdict(forecast), "notes": session.notes})
    else:
        results.print(reports.forecast_text(forecast, session.rig), soft_wrap=True)


def control(session: InternalSession, seconds: float | None, json: bool, files: Files) -> None:
    """Calibrate if the session has no calibration, and control until the time is up or Ctrl-C."""
    print_news, opened = NewsPrinter(session), False
    try:
        with closing(session), suppress(KeyboardInterrupt):
            with progress_bar() as progress:
                session.open(progress)
                opened = True
                print_news()
                if files.record:
                    session.record(files.record)
                if session.calibration is None:
                    session.use_calibration(session.measure_in_quiet(progress))
                if not session.follows:  # A rig that follows has its forecast once it runs.
                    session.listen(progress)
                    print_news()
                session.start(progress)
            with suppress(KeyboardInterrupt):
                _watch(session, seconds or math.inf, print_news)
            faulted = session.state is State.FAULTED
            session.stop()
            if faulted:
                print_news()
                raise RigError(f"The fault above ended control. It is logged in {log_path()}.")
            if json and session.forecast is None:
                session.make_forecast()
            _save(session, files)
        print_news()
    except AncrtError as error:
        # A file that cannot be saved does not take the run's result with it.
        if json and opened and (isinstance(error, RigError) or session.anse_db):
            _print_result(session, seconds)
        elif session.anse_db and not isinstance(error, RigError):
            _print_summary(session)
        raise
    if json and opened:
        _print_result(session, seconds)
    elif session.anse_db:
        _print_summary(session)


def _watch(session: InternalSession, seconds: float, print_news: NewsPrinter) -> None:
    """Show the levels and the guard's cuts until control has run for `seconds`, or has ended."""
    printed, before = 0, session.status()
    with Live(console=messages, auto_refresh=False, redirect_stdout=False) as live:
        while session.state in RUNNING and (left := seconds - session.status().seconds) > 1e-6:
            session.wait(min(REFRESH_SECONDS, left))
            status = session.status()
            for line in reports.interruptions(before, status):
                say(line, "yellow")
            before = status
            print_news()
            if messages.is_terminal:
                live.update(reports.live_levels(status, session.rig), refresh=True)
            elif status.seconds >= printed + PLAIN_LINE_SECONDS:
                printed += PLAIN_LINE_SECONDS
                say(f"{printed} s: {reports.plain_levels(status, session.rig)}")


def _save(session: InternalSession, files: Files) -> None:
    """Save what was asked for. The library is last, as there may be nothing to put into it."""
    if files.center:
        session.save_center(files.center)
    if files.calibration and session.calibration:
        save_calibration(session.calibration, files.calibration)
        say(f"Wrote {files.calibration}.")
    elif session.was_remeasured:
        say("The paths that were measured again are not saved. --save-calibration keeps them.")
    if files.library:
        with progress_bar() as progress:
            names = session.save_library(files.library, progress)
        say(saved_library_text(files.library, names))


def _print_summary(session: InternalSession) -> None:
    lines = reports.run_summary(
        session.rig,
        session.anse_db,
        session.monitor_db,
        session.status().guard_cuts,
        session.forecast,
    )
    results.print("\n".join(lines), soft_wrap=True)


def _print_result(session: InternalSession, seconds: float | None) -> None:
    status, forecast = session.status(), session.forecast
    whole = None if seconds is None or math.isinf(seconds) else int(seconds)
    print_json(
        {
            "anse_db": [round(level, 2) for level in session.anse_db[:whole]],
            "band_db": [round(level, 2) for level in session.band_db[:whole]],
            "band_hz": status.band_hz,
            "monitor_db": [
                [round(level, 2) for level in one[:whole]] for one in session.monitor_db
            ],
            "handovers": [node.handovers for node in status.nodes],
            "center_updates": [node.center_updates for node in status.nodes],
            "faults": [asdict(fault) for fault in session.faults],
            "forecast": asdict(forecast) if forecast else None,
            "notes": session.notes,
            "library_picks": [node.library_picks for node in status.nodes],
            "guard_cuts": status.guard_cuts,
            "dropouts": status.dropouts,
            "load": status.load,
        }
    )
