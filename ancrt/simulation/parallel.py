"""Simulations side by side. The compiled loop releases the GIL, so threads use every core."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from threadpoolctl import threadpool_limits

from ancrt.errors import Cancelled
from ancrt.rig.files.center_file import saved_taps
from ancrt.rig.rig import KEYWORDS
from ancrt.simulation.cost import Cost, warning
from ancrt.simulation.scenario import Controller, Scenario, stand_in_room
from ancrt.simulation.starting import center_shape, start

Progress = Callable[[str, float | None], None]
"""It gets a stage and the fraction done, or None if that is unknown. It may raise to stop."""
Task = Callable[[Callable[[float], None]], Any]
"""A task gets a function to call with its own fraction done."""

REPORT_SECONDS = 0.1
_compiling = threading.Lock()


def quiet(stage: str, fraction: float | None) -> None:
    """The `Progress` of those who want none."""


def prepare(
    scenario: Scenario, controllers: Sequence[Controller], progress: Progress = quiet
) -> None:
    """Refuse settings that do not fit, and load the kernels, which threads must not race to do."""
    for controller in controllers:
        controller.per_node(scenario.room.nodes)
        if controller.center not in KEYWORDS["center"]:
            taps = saved_taps(controller.center) if controller.taps == "auto" else controller.taps
            center_shape(scenario, controller, taps).read(controller.center)
    tiny = Scenario(stand_in_room(), "tones:100", sample_rate=1000)
    for algorithm in dict.fromkeys(controller.algorithm for controller in controllers):
        progress("Loading the kernels (the first time, compiling takes half a minute)", None)
        with _compiling:
            start(tiny, Controller(algorithm, taps=8, strict=True))


def run_all(
    tasks: Sequence[Task], stage: str, progress: Progress, cancel: threading.Event | None = None
) -> list[Any]:
    """Run the tasks, and return their results in order. `progress` is called on this thread."""
    fractions, ended = [0.0] * len(tasks), threading.Event()

    def work(index: int) -> Any:
        def report(fraction: float) -> None:
            if ended.is_set():
                raise Cancelled("The comparison was stopped.")
            fractions[index] = fraction

        report(0.0)
        result = tasks[index](report)
        fractions[index] = 1.0
        return result

    with threadpool_limits(1), ThreadPoolExecutor(_cores(), "simulation") as pool:
        try:
            futures = [pool.submit(work, index) for index in range(len(tasks))]
            pending = set(futures)
            while pending:
                if cancel is not None and cancel.is_set():
                    raise Cancelled("The comparison was stopped.")
                done, pending = wait(pending, REPORT_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                progress(stage, sum(fractions) / len(tasks))
            return [future.result() for future in futures]
        finally:
            ended.set()


def warning_for(costs: Sequence[Cost]) -> str | None:
    """Return what to tell the user before `run_all` does tasks of these costs, if anything."""
    return warning(costs, _cores())


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
