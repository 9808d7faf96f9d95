"""The problem that a controller's filters have to solve in a scenario, and their length."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ancrt.rig.files.center_file import saved_taps
from ancrt.simulation.ears import teach, with_estimates
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import listen, node_references, path_model
from calibration.filters.problem import SOLVER_FAILURES, Problem
from calibration.forecast.length import best_length, lengths_to_try, most_taps


def problem_of(scenario: Scenario, controller: Controller, taps: int) -> Problem:
    """Return the rig, with the noise that the microphones truly hear before control."""
    return replace(
        listen(scenario, taps, controller.output_limit),
        all_references=controller.references == "all",
        weights=microphone_weights(scenario, controller),
        ears=teach(scenario),
    )


def chosen_taps(scenario: Scenario, controller: Controller) -> int:
    """Return the filters' length. Where that is "auto", it is chosen as for a live rig."""
    if controller.taps != "auto":
        return controller.taps
    if controller.center_source == "file":
        return saved_taps(controller.center)
    rate, references = scenario.sample_rate, len(set(node_references(scenario)))
    most = most_taps(scenario.room.nodes, references, rate)
    lengths = lengths_to_try(path_model(scenario)[0].shape[-1], rate, most)
    with suppress(*SOLVER_FAILURES):
        return best_length(with_estimates(problem_of(scenario, controller, lengths[0])), lengths)
    return lengths[0]


def microphone_weights(scenario: Scenario, controller: Controller) -> np.ndarray:
    """Return how much each microphone counts in training and following."""
    is_error = np.arange(scenario.room.microphones) < scenario.room.nodes
    if scenario.virtual_monitors and not controller.monitor_weight:
        return np.where(is_error, 0.0, 1.0)
    return np.where(is_error, 1.0, controller.monitor_weight)
