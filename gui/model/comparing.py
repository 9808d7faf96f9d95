"""A comparison in a process of its own, so that the window loads no compiler and can end it."""

import pickle
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ancrt.child_process import LOST, Child, open_parent_pipes, send
from ancrt.errors import AncrtError, InputError
from ancrt.rig.files.calibration_file import whole_paths
from ancrt.rig.rig import Rig
from ancrt.session.supervisor.link import Progress
from calibration.result import Calibration

if TYPE_CHECKING:
    from ancrt.simulation.scenario import Scenario

WITHOUT_MONITORS = (
    "The algorithms are compared on quieting the error microphones. The rig itself also works for "
    "its monitors, so its own result differs."
)


@dataclass(frozen=True)
class Choices:
    calibration: Calibration
    recording: Path
    algorithms: tuple[str, ...]
    seconds: int
    rig: Rig
    """Its settings are used, but μ and α stay automatic, as no value suits every algorithm."""
    sweep: bool
    folder: Path
    """For the tables and figures."""


@dataclass(frozen=True)
class Outcome:
    summary: list[tuple[str, float, float | None, int | None, bool]]
    """A row for each algorithm: name, final and best ANSE, center updates, whether it diverged."""
    files: list[Path]
    notes: tuple[str, ...]


def compare(request: Choices, progress: Progress) -> Outcome:
    """Run the comparison and wait for it. If `progress` raises, its process is ended."""
    child, message = Child(__name__, low_priority=True), ("Starting the comparison", None)
    with ThreadPoolExecutor(1) as pipes:
        try:
            pipes.submit(child.send, request)
            reply = pipes.submit(child.receive)
            while isinstance(message, tuple):  # Progress, until the outcome or an error comes.
                progress(*message)
                if wait([reply], 0.1).done:
                    message, reply = reply.result(), pipes.submit(child.receive)
        except LOST:
            raise InputError(
                "The comparison ended early, perhaps for lack of memory. Try fewer algorithms."
            ) from None
        finally:
            child.kill()
    child.close()
    if isinstance(message, Exception):
        raise message
    return message


def main() -> None:
    """Be the comparison's process."""
    requests, replies = open_parent_pipes()
    try:
        outcome: object = _compare(pickle.load(requests), lambda *report: send(replies, report))
    except AncrtError as error:
        outcome = error
    except Exception as error:
        outcome = RuntimeError(repr(error))
    with suppress(*LOST):  # The window may be gone.
        send(replies, outcome)


def scenario_of(request: Choices) -> tuple["Scenario", tuple[str, ...]]:
    """Return the rig and its recorded noise as a simulation takes them, and notes for the user."""
    from ancrt.simulation.api import MIXED_RIG, make_scenario
    from ancrt.simulation.recorded import noise_of_take, read_take

    rig, paths = request.rig, whole_paths(request.calibration)
    take = read_take(request.recording, request.calibration.sample_rate)
    references, disturbance = noise_of_take(take, paths, rig.node_references)
    scenario, notes = make_scenario(
        secondary=paths,
        noise=references,
        disturbance=disturbance,
        no_reference=not rig.reference_microphones,
        seconds=request.seconds,
        sample_rate=round(request.calibration.sample_rate),
    )
    if rig.reference_microphones and any(node.reference is None for node in rig.nodes):
        notes += (MIXED_RIG,)
    if any(monitor.weight for monitor in rig.monitors):
        notes += (WITHOUT_MONITORS,)
    return scenario, (*take.notes, *notes)


def _compare(request: Choices, progress: Progress) -> Outcome:
    from ancrt.simulation import compare as comparing
    from ancrt.simulation import report
    from ancrt.simulation.scenario import Controller

    progress("Reading the recording", None)
    scenario, notes = scenario_of(request)
    shared = {"taps", "period", "center", "references", "strict", "output_limit"}
    settings = Controller(**request.rig.control.model_dump(include=shared))
    controllers = comparing.controllers_for(request.algorithms, settings)
    comparison = comparing.compare(scenario, controllers, progress)
    grid = comparing.sweep(scenario, settings, progress=progress) if request.sweep else None
    progress("Drawing", None)
    files = report.save_comparison(comparison, request.folder)
    files += report.save_sweep(grid, request.folder) if grid else []
    found = (note for result in comparison.results.values() for note in result.notes)
    return Outcome(report.summary(comparison), files, tuple(dict.fromkeys([*notes, *found])))
