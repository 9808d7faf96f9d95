"""Which microphones go to the ears next, and what a lesson there leaves. Turns count from 0."""

from dataclasses import replace

from ancrt.errors import RigError
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.check import match_rig, match_stream
from ancrt.session.jobs.teach import UNTAUGHT, failed_lessons, turns_of
from ancrt.session.listeners import lesson_counts
from ancrt.session.paths import monitor_paths_for
from ancrt.session.supervisor.link import Progress
from calibration.result import Calibration, distinct
from calibration.wording import listed
from gui.text import monitor_name

UNHEARD = "A spare microphone hears no loudspeaker. Check its cable, its input and its gain."


def placing(rig: Rig, turn: int) -> str:
    """Say where the spare microphones have to stand in a turn."""
    places = [
        f"on input {rig.monitors[one].input} at “{monitor_name(rig, one)}”"
        for one in turns_of(rig)[turn]
    ]
    others = [f"the one {place}" for place in places[1:]]
    return f"Put the microphone {listed([places[0], *others])}."


def untaught_turns(calibration: Calibration, rig: Rig) -> list[int]:
    counts = lesson_counts(calibration, rig)
    return [turn for turn, group in enumerate(turns_of(rig)) if not all(map(counts.get, group))]


def is_taught(calibration: Calibration, rig: Rig) -> bool:
    """Say whether every virtual monitor that is to be quiet knows a noise."""
    counts = lesson_counts(calibration, rig)
    return all(count for one, count in counts.items() if rig.monitors[one].weight)


def lacks_paths(calibration: Calibration, rig: Rig, turn: int) -> bool:
    return not monitor_paths_for(calibration, rig)[turns_of(rig)[turn]].any(axis=(1, 2)).all()


def measure_paths(
    session: InternalSession, progress: Progress, known: Calibration, turn: int
) -> Calibration:
    """Return the calibration with the paths to a turn's places. A failure raises instead."""
    _check_fit(known, session)
    measured = session.measured_for(known, turn, progress)
    failures = [one.message for one in distinct(measured.findings) if one.severity == "failure"]
    if not failures and lacks_paths(measured, session.rig, turn):
        failures = [UNHEARD]
    if failures:
        raise RigError(" ".join([*failures, "The earlier paths are kept."]))
    return measured


def give_lesson(
    session: InternalSession, progress: Progress, known: Calibration, turn: int, seconds: float
) -> tuple[Calibration, str]:
    """Return the calibration with what was learnt, and why any monitor learnt nothing."""
    _check_fit(known, session)
    taught = session.taught(known, turn, progress, seconds)
    findings = tuple(one for one in taught.findings if one.kind != UNTAUGHT)
    return replace(taught, findings=findings), failed_lessons(taught)


def _check_fit(calibration: Calibration, session: InternalSession) -> None:
    """The rig may have been edited since the calibration was measured."""
    match_rig(calibration, session.rig)
    match_stream(calibration, session.stream)
