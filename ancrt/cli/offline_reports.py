"""The results of the offline commands, as text and as JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich.table import Column, Table

from ancrt.cli.output import results, say
from ancrt.realtime.laws.registry import ALGORITHMS

if TYPE_CHECKING:
    from ancrt.simulation.compare import Comparison, Sweep
    from ancrt.simulation.run import Simulation
    from ancrt.simulation.scenario import Controller

_JSON_KEYS = (
    *("anse_db", "final_db", "center_updates", "handovers", "library_picks"),
    *("diverged", "mu", "alpha", "taps"),
)


def result_json(controller: Controller, result: Simulation) -> dict[str, Any]:
    setting = {"algorithm": controller.algorithm, "strict": controller.strict}
    monitors = {"monitor_db": result.monitor_db.T, "final_monitor_db": result.final_monitor_db}
    return setting | {name: getattr(result, name) for name in _JSON_KEYS} | monitors


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    runs = [
        {"label": label} | result_json(comparison.controllers[label], result)
        for label, result in comparison.results.items()
    ]
    bound = comparison.bound
    return {"results": runs, "wiener_db": bound.anse_db, "wiener_monitor_db": bound.monitor_db}


def print_simulation(controller: Controller, result: Simulation, virtual_monitors: bool) -> None:
    label = ALGORITHMS[controller.algorithm].label + (", strict," if controller.strict else "")
    seconds = len(result.anse_db)
    outcome = "diverged" if result.diverged else f"ended at an ANSE of {result.final_db:.1f} dB"
    if virtual_monitors and not result.diverged:
        level_db = result.final_monitor_db.mean()
        results.print(f"At the ears, the true level ended at {level_db:.1f} dB.", style="bold")
    results.print(f"{label} {outcome} in {seconds} s.", style="bold")
    if virtual_monitors and not result.diverged and result.final_db > 0:
        results.print("Quiet at the ears can need error microphones that are louder.")
    times = sorted({min(time, seconds) for time in (1, 3, 10, 30, seconds)})
    course = ", ".join(f"{result.anse_db[time - 1]:.1f} dB at {time} s" for time in times)
    results.print(f"ANSE: {course}.\n", soft_wrap=True)
    table = _table("Node", "Last second (dB)", "Center updates", "μ", "α")
    nodes = zip(result.node_db[-1], result.center_updates, result.mu, result.alpha, strict=True)
    for node, (level, updates, mu, alpha) in enumerate(nodes, 1):
        table.add_row(str(node), f"{level:.1f}", str(updates), f"{mu:.3g}", f"{alpha:.3g}")
    for number, level in enumerate(result.monitor_db[-1], 1):
        table.add_row(f"Monitor {number}", f"{level:.1f}")
    results.print(table)
    if controller.follows:
        results.print(f"The trainer gave the nodes new center points {result.handovers} times.")
    if any(result.library_picks):
        picks = ", ".join(map(str, result.library_picks))
        results.print(f"Picks from the library, for each node: {picks}.", soft_wrap=True)


def print_comparison(comparison: Comparison, sweep: Sweep | None) -> None:
    from ancrt.rig.centering import NOTHING_LEARNT

    bound, at_ears = comparison.bound, comparison.scenario.virtual_monitors
    runs = comparison.results.values()
    finals = [_level(one.final_db, one.diverged) for one in runs]
    columns = {"Final ANSE (dB)": [*finals, f"{bound.anse_db:.1f}"]}
    if len(bound.monitor_db):
        monitors = [_level(one.final_monitor_db.mean(), one.diverged) for one in runs]
        monitors.append(f"{bound.monitor_db.mean():.1f}")
        columns = (
            {"Ears (dB)": monitors} | columns if at_ears else columns | {"Monitors (dB)": monitors}
        )
    if not at_ears:
        columns["Best second (dB)"] = [*(f"{one.anse_db.min():.1f}" for one in runs), ""]
    columns["Center updates"] = [*(str(sum(one.center_updates)) for one in runs), ""]
    table = _table("Algorithm", *columns)
    for cells in zip([*comparison.results, "Wiener bound"], *columns.values(), strict=True):
        table.add_row(*cells)
    results.print(table)
    if at_ears:
        say("The ears are the virtual monitors, at their true level. Only center points aim there.")
    elif len(bound.monitor_db):
        say("The bound counts the monitors as errors. A law that ignores them can pass it.")
    for label, one in comparison.controllers.items():
        if one.trains and NOTHING_LEARNT not in comparison.results[label].notes:
            say(f"{label} starts pre-trained. With --center zero or --strict, all start alike.")
    if sweep:
        results.print(f"\nFinal {sweep.quantity} (dB) of SB-WCFxLMS:")
        table = _table("T (s)", *(f"α {alpha:g}" for alpha in sweep.alphas))
        for period, *row in zip(sweep.periods, sweep.final_db, sweep.diverged, strict=True):
            table.add_row(f"{period:g}", *map(_level, *row))
        results.print(table)


def print_paper(comparisons: dict[str, Comparison], measured: bool) -> None:
    """Print a Markdown table, with a column for each experiment."""
    columns = [
        {label: _level(r.final_db, r.diverged) for label, r in comparison.results.items()}
        | {"Wiener bound": f"{comparison.bound.anse_db:.1f}"}
        for comparison in comparisons.values()
    ]
    published = [algorithm.label for algorithm in ALGORITHMS.values()]
    found = dict.fromkeys(label for column in columns for label in column)
    labels = [label for label in published if label in found]
    labels += [label for label in found if label not in published]
    rows = [["algorithm", *comparisons]]
    rows += [[label, *(column.get(label, "") for column in columns)] for label in labels]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    rig = "the authors' measured paths" if measured else "the virtual rig"
    print(f"Final ANSE in dB, on {rig}:\n")
    for label, *cells in rows:
        print("|", " | ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]), "|")


def _level(level_db: float, diverged: bool) -> str:
    return "diverged" if diverged else f"{level_db:.1f}"


def _table(first: str, *others: str) -> Table:
    columns = (Column(title, justify="right", overflow="fold") for title in others)
    return Table(first, *columns, box=None, pad_edge=False)
