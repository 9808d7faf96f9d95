"""Several algorithms, or several settings of one, on the same signals."""

import threading
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ancrt.errors import InputError
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.bound import Bound, wiener_bound
from ancrt.simulation.choices import algorithm_named
from ancrt.simulation.parallel import Progress, Task, prepare, quiet, run_all
from ancrt.simulation.problem import chosen_taps
from ancrt.simulation.run import Simulation, run
from ancrt.simulation.scenario import Controller, Scenario

ALPHA_FACTORS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
"""The multiples of the automatic α that a sweep tries if it is given no values."""
PERIODS = (0.25, 0.5, 1.0, 2.0, 4.0)
MOST_SWEEP_VALUES = 16


@dataclass(frozen=True, eq=False)
class Comparison:
    scenario: Scenario
    controllers: dict[str, Controller]
    results: dict[str, Simulation]
    """The controllers and their results are both by label, in the order given."""
    bound: Bound


@dataclass(frozen=True, eq=False)
class Sweep:
    alphas: tuple[float, ...]
    periods: tuple[float, ...]
    final_db: np.ndarray
    diverged: np.ndarray
    """This and `final_db` are (periods, alphas)."""
    at_ears: bool = False
    """Whether `final_db` is the mean at virtual monitors, and not the ANSE."""

    @property
    def quantity(self) -> str:
        return "level at the ears" if self.at_ears else "ANSE"


def controllers_for(algorithms: Iterable[str], settings: Controller) -> dict[str, Controller]:
    """Return a controller for each algorithm, by its label, all with the same settings."""
    names = map(algorithm_named, algorithms)
    return {ALGORITHMS[name].label: replace(settings, algorithm=name) for name in names}


def compare(
    scenario: Scenario,
    controllers: Mapping[str, Controller],
    progress: Progress = quiet,
    cancel: threading.Event | None = None,
) -> Comparison:
    """Run each labelled controller, and find the Wiener bound. `cancel` raises `Cancelled`."""
    if not controllers:
        raise InputError("There is nothing to compare. Choose at least one algorithm.")
    controllers = dict(zip(controllers, _with_taps(scenario, controllers.values()), strict=True))
    runs = _runs(scenario, list(controllers.values()), progress)
    taps = max(chosen_taps(scenario, controller) for controller in controllers.values())
    every = any(controller.references == "all" for controller in controllers.values())
    tasks: list[Task] = [partial(wiener_bound, scenario, taps, all_references=every), *runs]
    bound, *results = run_all(tasks, "Comparing", progress, cancel)
    labelled = dict(zip(controllers, results, strict=True))
    return Comparison(scenario, dict(controllers), labelled, bound)


def sweep(
    scenario: Scenario,
    settings: Controller,
    alphas: Sequence[float] = (),
    periods: Sequence[float] = (),
    progress: Progress = quiet,
    cancel: threading.Event | None = None,
) -> Sweep:
    """Run SB-WCFxLMS at each α and T. With no `alphas`, they lie around the automatic one."""
    if max(len(alphas), len(periods)) > MOST_SWEEP_VALUES:
        raise InputError(f"The sweep is too large. Give at most {MOST_SWEEP_VALUES} values a side.")
    settings = replace(settings, algorithm="sb-wcfxlms", alpha="auto")
    settings = replace(settings, taps=chosen_taps(scenario, settings))
    rows = [replace(settings, period=period) for period in sorted(set(periods or PERIODS))]
    columns = tuple(sorted(set(alphas or _around_automatic(scenario, settings, progress))))
    runs = _runs(scenario, [replace(row, alpha=a) for row in rows for a in columns], progress)
    results = run_all(runs, "Sweeping α and T", progress, cancel)
    at_ears = scenario.virtual_monitors
    levels_db = [one.final_monitor_db.mean() if at_ears else one.final_db for one in results]
    return Sweep(
        columns,
        tuple(row.period for row in rows),
        np.reshape(levels_db, (len(rows), -1)),
        np.reshape([result.diverged for result in results], (len(rows), -1)),
        at_ears,
    )


def _with_taps(scenario: Scenario, controllers: Collection[Controller]) -> list[Controller]:
    """Give the controllers that leave their length to be chosen the same one."""
    automatic = [one for one in controllers if one.taps == "auto"]
    if not automatic:
        return list(controllers)
    # A file of center points dictates the length.
    leader = max(automatic, key=lambda one: one.center_source == "file")
    taps = chosen_taps(scenario, leader)
    return [replace(one, taps=taps) if one in automatic else one for one in controllers]


def _runs(scenario: Scenario, controllers: list[Controller], progress: Progress) -> list[Task]:
    prepare(scenario, controllers, progress)
    return [partial(run, scenario, controller) for controller in controllers]


def _around_automatic(scenario: Scenario, settings: Controller, progress: Progress) -> list[float]:
    prepare(scenario, [settings], progress)
    trial = run(replace(scenario, seconds=1), settings)
    alphas = [float(f"{factor * np.median(trial.alpha):.0e}") for factor in ALPHA_FACTORS]
    return [alpha for alpha in alphas if alpha * max(trial.mu) < 1] or [0.0]
