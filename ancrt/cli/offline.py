"""The commands that need no device: simulate, compare and paper."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ancrt.cli import offline_reports as reports
from ancrt.cli.arguments import Json, check_distinct, check_output, choose_folder
from ancrt.cli.library import saved_library_text
from ancrt.cli.options import ControlOptions, ScenarioOptions, Seconds, numbers, with_option_groups
from ancrt.cli.output import messages, print_json, progress_bar, say
from ancrt.realtime.laws.registry import ALGORITHMS

if TYPE_CHECKING:
    from ancrt.simulation.scenario import Controller, Scenario

PLAIN_LINE_SECONDS = 10

Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FOLDER", help="For tables and figures; else a new one here."),
]
Force = Annotated[bool, Option("--force", help="Overwrite earlier results in that folder.")]
SaveLibrary = Annotated[
    Path | None, Option(metavar="FILE", help="Save a library of the run's noises, for --center.")
]


@with_option_groups
def simulate(
    scene: ScenarioOptions,
    control: ControlOptions,
    algorithm: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}.")
    ] = "sb-wcfxlms",
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Record to this WAV file, as `run` does.")
    ] = None,
    save_library: SaveLibrary = None,
    json: Json = False,
) -> None:
    """Simulate one algorithm, as fast as it goes.

    What is not given comes from the virtual rig.
    """
    controller = control.controller(algorithm)
    if record:
        check_output(record, *vars(scene).values(), control.center)
    check_distinct({"--record": record, "--save-library": save_library})
    scenario, controller, notes = _set_up(scene, control, controller, save_library)

    from ancrt.simulation.cost import cost_of_run, warning

    _warn(warning([cost_of_run(scenario, controller)]))

    from ancrt.simulation.parallel import prepare
    from ancrt.simulation.run import run

    with _progress() as report:
        prepare(scenario, [controller], report)
        _save_library(scenario, controller, save_library, report)
        report("Simulating", 0)
        result = run(scenario, controller, lambda fraction: report("Simulating", fraction), record)
    for note in result.notes:
        say(note, "yellow")
    if record:
        say(f"Wrote {record}, which begins with control off.")
    if json:
        print_json(reports.result_json(controller, result) | {"notes": notes + result.notes})
    else:
        reports.print_simulation(controller, result, scenario.virtual_monitors)


@with_option_groups
def compare(
    scene: ScenarioOptions,
    control: ControlOptions,
    algorithms: Annotated[
        str | None, Option(metavar="NAMES", help="With commas; else those the paper compares.")
    ] = None,
    sweep: Annotated[
        bool, Option("--sweep", help="Also run SB-WCFxLMS over a grid of α and T.")
    ] = False,
    sweep_alpha: Annotated[str | None, Option(metavar="VALUES", help="The grid's α.")] = None,
    sweep_period: Annotated[str | None, Option(metavar="VALUES", help="The grid's T.")] = None,
    output: Output = None,
    force: Force = False,
    save_library: SaveLibrary = None,
    json: Json = False,
) -> None:
    """Compare algorithms on the same signals: a table, and plots.

    What is not given comes from the virtual rig.
    """
    from ancrt.simulation.choices import algorithm_named, usual_algorithms

    settings = control.controller("sb-wcfxlms")
    names = [] if algorithms is None else [algorithm_named(n) for n in algorithms.split(",")]
    alphas = () if sweep_alpha is None else numbers("sweep-alpha", sweep_alpha)
    periods = () if sweep_period is None else numbers("sweep-period", sweep_period)
    folder = choose_folder(output, "comparison", force)
    scenario, settings, notes = _set_up(scene, control, settings, save_library)

    from ancrt.simulation import compare as comparing
    from ancrt.simulation.cost import cost_of_bound, cost_of_run
    from ancrt.simulation.parallel import warning_for

    chosen = names or usual_algorithms(scenario.separate_references or scenario.no_reference)
    controllers, grid = comparing.controllers_for(chosen, settings), None
    for controller in controllers.values():
        controller.per_node(scenario.room.nodes)
    sweeps = bool(sweep or alphas or periods)
    points = (len(alphas) or len(comparing.ALPHA_FACTORS)) * len(periods or comparing.PERIODS)
    runs = [*controllers.values(), *[settings] * (points * sweeps)]
    costs = [
        cost_of_bound(scenario, int(settings.taps)),
        *(cost_of_run(scenario, one) for one in runs),
    ]
    _warn(warning_for(costs))
    with _progress() as report:
        _save_library(scenario, settings, save_library, report)
        if sweeps:
            grid = comparing.sweep(scenario, settings, alphas, periods, report)
        comparison = comparing.compare(scenario, controllers, report)
        report("Drawing", None)

        from ancrt.simulation.report import save_comparison, save_sweep

        files = save_comparison(comparison, folder) + (save_sweep(grid, folder) if grid else [])
    found = tuple(dict.fromkeys(n for result in comparison.results.values() for n in result.notes))
    for note in found:
        say(note, "yellow")
    if json:
        extras = {"sweep": grid and vars(grid), "files": list(map(str, files))}
        print_json(reports.comparison_json(comparison) | extras | {"notes": notes + found})
    else:
        reports.print_comparison(comparison, grid)
    say(f"Wrote {', '.join(file.name for file in files)} to {folder}.")


def paper(
    data: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Holds the authors' measurements; else the virtual rig."),
    ] = None,
    seconds: Seconds = 60.0,
    output: Output = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run the experiments of the SB-WCFxLMS paper."""
    folder = choose_folder(output, "paper", force)

    from ancrt.simulation import compare as comparing
    from ancrt.simulation.paper import experiments
    from ancrt.simulation.report import save_comparison

    planned, notes = experiments(data, seconds)
    for note in notes:
        say(note)
    done: dict[str, comparing.Comparison] = {}
    with _progress() as report:
        for experiment in planned:

            def within(stage: str, fraction: float | None, title: str = experiment.title) -> None:
                if fraction is not None or not done:
                    report(stage if fraction is None else f"Comparing on {title}", fraction)

            comparison = comparing.compare(experiment.scenario, experiment.controllers, within)
            save_comparison(comparison, folder / experiment.name, experiment.title)
            done[experiment.name] = comparison
    if json:
        results = {name: reports.comparison_json(result) for name, result in done.items()}
        print_json({"data": "measured" if data else "virtual", "experiments": results})
    else:
        reports.print_paper(done, measured=data is not None)
    say(f"Wrote each experiment's tables and figures to {folder}.")


def _set_up(
    scene: ScenarioOptions,
    control: ControlOptions,
    controller: "Controller",
    save_library: Path | None,
) -> tuple["Scenario", "Controller", tuple[str, ...]]:
    """Return the scenario, the controller with its taps chosen, and notes on the files."""
    if save_library:
        check_output(save_library, *vars(scene).values(), control.center)

    from ancrt.simulation.api import needs_replay
    from ancrt.simulation.problem import chosen_taps

    scenario, notes = scene.scenario(needs_replay(controller, save_library))
    control.check_counts(scenario.room.nodes)
    if controller.taps == "auto":
        controller = replace(controller, taps=chosen_taps(scenario, controller))
        say(f"The control filters have {controller.taps} taps.")
    return scenario, controller, notes


def _save_library(
    scenario: "Scenario",
    controller: "Controller",
    path: Path | None,
    report: Callable[[str, float | None], None],
) -> None:
    from ancrt.rig.files.center_file import save_library
    from ancrt.simulation.library import gather_library

    if path:
        library = gather_library(scenario, controller, partial(report, "Gathering the library"))
        save_library(library, path)
        say(saved_library_text(path, library.names))


def _warn(warning: str | None) -> None:
    if warning:
        say(warning, "yellow")


@contextmanager
def _progress() -> Iterator[Callable[[str, float | None], None]]:
    """Give a `progress_bar`, and where there is no terminal for it, a line now and then."""
    due = time.monotonic() + PLAIN_LINE_SECONDS
    with progress_bar() as bar:

        def report(stage: str, fraction: float | None) -> None:
            nonlocal due
            bar(stage, fraction)
            if fraction is not None and not messages.is_terminal and time.monotonic() >= due:
                due = time.monotonic() + PLAIN_LINE_SECONDS
                say(f"{stage}: {fraction:.0%}")

        yield report


COMMANDS = (simulate, compare, paper)
