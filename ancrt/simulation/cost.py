"""A rough idea of the time and the memory that a simulation needs, before it starts.

The constants were fitted on one x86-64 core, and are meant to be right within a factor of three.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.problem import chosen_taps
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import node_references

NOTABLE_SECONDS, NOTABLE_BYTES = 120, 1e9
BOUND_ROUNDS = 4
"""The number of rounds that the Wiener bound usually takes."""

_PRODUCTS_A_SECOND = 1.5e10
_TRAINER_LOAD = 0.15
"""Seconds of work in each simulated second, for six nodes with 512 taps."""
_PROGRAM_BYTES, _NODE_BYTES = 2e8, 4e6


@dataclass(frozen=True)
class Cost:
    training_seconds: float
    running_seconds: float
    bytes: float

    @property
    def seconds(self) -> float:
        return self.training_seconds + self.running_seconds


def cost_of_run(scenario: Scenario, controller: Controller) -> Cost:
    room, taps, seconds = scenario.room, chosen_taps(scenario, controller), int(scenario.seconds)
    nodes, pairs = room.nodes, room.nodes * room.microphones
    references = len(set(node_references(scenario)))
    # How many filtered references the law keeps. Each is correlated with an error at every sample.
    filtered = {"centralized": references * pairs, "collocated": pairs, "adfxlms": 6 * nodes}.get(
        ALGORITHMS[controller.algorithm].module, nodes
    )
    products = pairs * (room.secondary.shape[-1] + 4 * TICK) + (2 * nodes + filtered) * taps
    running = (seconds + 5) * scenario.sample_rate * products / _PRODUCTS_A_SECOND
    solving = _solving(scenario, taps)
    if controller.follows:
        running += seconds * _TRAINER_LOAD * max(1, nodes / 6) ** 2 * max(1, taps / 512)
    solves = controller.trains or controller.follows
    memory = _NODE_BYTES * nodes + 16 * filtered * taps + solves * solving.bytes
    return Cost(controller.trains * solving.seconds, running, memory)


def cost_of_bound(scenario: Scenario, taps: int) -> Cost:
    once = _solving(scenario, taps)
    return Cost(BOUND_ROUNDS * once.seconds, 0, once.bytes)


def warning(costs: Sequence[Cost], cores: int = 1) -> str | None:
    """Return what to tell the user at once, if these runs together are long or large."""
    seconds = max(sum(cost.seconds for cost in costs) / cores, *(cost.seconds for cost in costs))
    memory = _PROGRAM_BYTES + sum(sorted(cost.bytes for cost in costs)[-cores:])
    if seconds < NOTABLE_SECONDS and memory < NOTABLE_BYTES:
        return None
    minutes = max(1, float(f"{seconds / 60:.2g}"))
    duration = f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:.0f} hours"
    training = sum(cost.training_seconds for cost in costs) > sum(c.running_seconds for c in costs)
    remedy = "--taps or --nodes" if training else "--seconds or --nodes"
    return (
        f"This is a large simulation. It will take roughly {duration} and {memory / 1e9:.1f} GB "
        f"of memory. Fewer {remedy} make it smaller, and Ctrl-C stops it."
    )


def _solving(scenario: Scenario, taps: int) -> Cost:
    """Estimate the cost of solving the Wiener equations once.

    It is that of spectra of nodes × nodes, and of Levinson's recursion over the taps.
    """
    nodes = scenario.room.nodes
    bins = 1.5 * taps + scenario.room.secondary.shape[-1]
    seconds = taps**2 * nodes**2 * max(3e-9, 1.7e-10 * nodes) + 1e-7 * bins * nodes**2
    return Cost(seconds + 0.02 * nodes, 0, 80 * bins * nodes**2)
