"""A comparison in a process of its own, so that the window loads no compiler and can end it."""

import multiprocessing
import signal
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from ancrt.child_process import lower_priority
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
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=_serve, args=(far_end,), daemon=True)
    process.start()
    far_end.close()
    message = "Starting the comparison", None
    try:
        # The request is sent, and is no argument of the process, because `start` would wait for
        # ever on a process that died before reading its arguments.
        pipe.send(request)
        while isinstance(message, tuple):  # Progress, until the outcome or an error comes.
            progress(*message)
            if pipe.poll(0.1):
                message = pipe.recv()
    except (EOFError, OSError):
        raise InputError(
            "The comparison ended early, perhaps for lack of memory. Try fewer algorithms."
        ) from None
    finally:
        process.kill()
        process.join()
        pipe.close()
    if isinstance(message, Exception):
        raise message
    return message


def _serve(window: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    lower_priority()  # The rig may be running.
    try:
        window.send(_compare(window.recv(), lambda *report: window.send(report)))
    except (EOFError, ConnectionError):
        return  # The window is gone.
    except AncrtError as error:
        window.send(error)
    except Exception as error:
        window.send(RuntimeError(repr(error)))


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
