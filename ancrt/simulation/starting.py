"""An engine in a simulated room: it listens, gets its center points, and starts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ancrt.devices.virtual.closed_loop import ERROR_LAG, ClosedLoop
from ancrt.errors import InputError
from ancrt.realtime.codes import AUTO
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout, Model
from ancrt.realtime.engine.orders import Center, NodeOrders, Orders, OrderTaker
from ancrt.rig.centering import NOTHING_LEARNT, TRAINING_FAILED, CenterShape
from ancrt.simulation.ears import teach, with_estimates
from ancrt.simulation.following import FollowedLoop
from ancrt.simulation.problem import chosen_taps, problem_of
from ancrt.simulation.run_recorder import RunRecorder
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import (
    LISTENING_SECONDS,
    error_lag,
    listen,
    node_references,
    path_model,
    unscored_start,
)
from calibration.filters.aims import aims_of
from calibration.filters.problem import SOLVER_FAILURES, Problem
from calibration.filters.wiener import train

Loop = ClosedLoop | FollowedLoop
TRAINED_ON_SCORED = (
    "The noise is too short to train on other seconds than those that are scored, so the result "
    f"may flatter the center point. Give a noise that lasts {LISTENING_SECONDS:g} s longer than "
    "--seconds, for each source."
)


def start(
    scenario: Scenario,
    controller: Controller,
    progress: Callable[[float], None] | None = None,
    recorder: RunRecorder | None = None,
) -> tuple[Engine, Loop, tuple[str, ...]]:
    """Make an engine, let it listen, and start it. Return it with its loop, and notes for the user.

    `progress` gets the fraction of the training that is done.
    """
    nodes, microphones = scenario.room.nodes, scenario.room.microphones
    settings, taps = controller.per_node(nodes), chosen_taps(scenario, controller)
    heard, lag = problem_of(scenario, controller, taps), error_lag(scenario)
    engine, references = _engine(controller, heard, lag), len(heard.references)
    trained, aims, notes = (
        _train(scenario, heard, progress) if controller.trains else (None, None, ())
    )
    shape = center_shape(scenario, controller, taps)
    center = _lagged(shape.first(controller.center_source, controller.center, trained, aims), lag)
    loop = ClosedLoop(engine, scenario.room.secondary, scenario.latency + lag - ERROR_LAG)
    if recorder:
        recorder.begin(engine, heard, lag)
    # The engine keeps only so much of its signals, so a recorder has to read them on the way.
    step = TICK * (scenario.sample_rate // TICK)
    late = np.roll(heard.disturbance, lag, axis=1)
    for first in range(0, late.shape[1], step):
        loop.run(heard.references[:, first : first + step], late[:, first : first + step])
        if recorder:
            recorder.read()
    engine.forget_signals()
    tuning = tuple(
        NodeOrders(AUTO if mu is None else mu, AUTO if alpha is None else alpha, controller.period)
        for mu, alpha in settings
    )
    orders = Orders(
        generation=1,
        nodes=tuning,
        run=1,
        center=center,
        center_number=1,
        following=controller.follows,
    )
    OrderTaker(engine, leased=False).take(orders)
    loop.run(np.zeros((references, TICK)), np.zeros((microphones, TICK)))
    if recorder:
        recorder.mark("start", "Control started")
    if controller.follows:
        rig = replace(heard, delay=heard.delay + lag, ears=teach(scenario, lag))
        return engine, FollowedLoop(engine, loop, rig, (recorder or engine).read), notes
    return engine, loop, notes


def center_shape(scenario: Scenario, controller: Controller, taps: int) -> CenterShape:
    count = len(set(node_references(scenario))) if controller.references == "all" else None
    nodes, paths = scenario.room.nodes, path_model(scenario)
    internal = tuple(range(nodes)) if scenario.no_reference else ()
    has_peers = bool(controller.groups(nodes).any())
    return CenterShape(nodes, taps, scenario.sample_rate, count, paths, internal, has_peers)


def _engine(controller: Controller, heard: Problem, lag: int) -> Engine:
    """Make an engine for the rig, and load the controller's law."""
    (microphones, nodes, _), references = heard.secondary.shape, len(heard.references)
    errors = tuple(range(references, references + nodes))
    layout = Layout(
        errors if heard.internal else tuple(range(references)),
        errors,
        tuple(range(nodes)),
        tuple(heard.node_references),
        heard.taps,
        output_limit=controller.output_limit,
        monitor_channels=tuple(range(references + nodes, references + microphones)),
        virtual_monitors=tuple(range(microphones - nodes)) if heard.ears else (),
    )
    weights = np.ones(microphones)
    if heard.ears:
        weights[heard.ears.rows] = 0
    engine = Engine(layout, heard.sample_rate, guarded=False)
    groups, known = controller.groups(nodes), heard.secondary.copy()
    if groups.any() and heard.internal:
        raise InputError(
            "Nodes with no reference would take the other groups' sound for the noise, and howl "
            "with them. Leave out --no-reference or --group-size."
        )
    known[:nodes][groups[:, None] != groups] = 0
    engine.load(
        Model(
            controller.algorithm,
            known,
            heard.delay + lag,
            heard.secondary[:nodes] if heard.internal else None,
            controller.strict,
            weights=weights,
            crowding=nodes / np.count_nonzero(groups == 0),
        )
    )
    return engine


def _lagged(center: Center, lag: int) -> Center:
    """Return center points whose aims are for errors that are heard `lag` samples late."""

    def late(aims: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((*aims.shape[:-1], lag), aims.dtype), aims], axis=-1)

    if center.library:
        return replace(center, library=replace(center.library, aims=late(center.library.aims)))
    return center if center.aims is None else replace(center, aims=late(center.aims))


def _train(
    scenario: Scenario, heard: Problem, progress: Callable[[float], None] | None
) -> tuple[np.ndarray, np.ndarray | None, tuple[str, ...]]:
    """Train the center points, on seconds that are not scored if there are any.

    Return them with their aims, and notes.
    """
    first = unscored_start(scenario)
    if first:
        later = listen(scenario, heard.taps, start=first)
        heard = replace(heard, references=later.references, disturbance=later.disturbance)
    heard = with_estimates(heard)
    try:
        center = train(heard, progress=progress).center
        aims = aims_of(heard, center)
    except SOLVER_FAILURES:
        return np.zeros((scenario.room.nodes, heard.taps)), None, (TRAINING_FAILED,)
    if not center.any():
        return center, None, (NOTHING_LEARNT,)
    return center, aims, (TRAINED_ON_SCORED,) if first is None else ()
