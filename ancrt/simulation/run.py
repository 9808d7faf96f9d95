"""One algorithm, offline, as fast as it goes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ancrt.compiled.filters import TICK
from ancrt.engine.codes import AUTO, Command
from ancrt.engine.engine import Engine
from ancrt.engine.messages import Layout, Model
from ancrt.files.center_file import load_center
from ancrt.simulation.following import FollowedLoop
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import Signals, listen, node_references
from ancrt.virtual.closed_loop import ERROR_LAG, ClosedLoop
from calibration.spectra import decibels, power_spectrum
from calibration.wiener import Problem, train

CEILING_DB = 120.0
"""A simulation stops at this level, and reports it for the remaining seconds."""
DIVERGED_DB = 3.0
SPECTRUM_SECONDS = 10
SPECTRUM_SIZE = 2048

Loop = ClosedLoop | FollowedLoop


@dataclass(frozen=True, eq=False)
class Simulation:
    """The result of `simulate`."""

    anse_db: np.ndarray
    """Eq. 12, a value for each second."""
    node_db: np.ndarray
    """(seconds, K): each node's term of it."""
    center_updates: tuple[int, ...]
    """How often each node boosted itself."""
    handovers: int
    """How often the trainer gave the nodes new center points."""
    diverged: bool
    """It overflowed, or its last second with noise is over 3 dB louder than with no control."""
    mu: tuple[float, ...]
    alpha: tuple[float, ...]
    """Each node's values at the end."""
    frequencies: np.ndarray
    error_psd_db: np.ndarray
    disturbance_psd_db: np.ndarray
    """In dB per Hz, averaged over the nodes and the last ten seconds."""
    notes: tuple[str, ...]

    @property
    def final_db(self) -> float:
        """The mean ANSE of the last ten seconds, or of the last third of a shorter run."""
        return float(self.anse_db[-min(10, math.ceil(len(self.anse_db) / 3)) :].mean())


def run(
    scenario: Scenario, controller: Controller, progress: Callable[[float], None] | None = None
) -> Simulation:
    engine, loop, notes = start(scenario, controller)
    seconds, rate = int(scenario.seconds), scenario.sample_rate
    node_db = np.full((seconds, scenario.room.nodes), CEILING_DB, np.float32)
    spectra, averaged, latest_db = np.zeros((2, SPECTRUM_SIZE // 2 + 1)), 0, 0.0
    for second, (errors, disturbance) in enumerate(_seconds(scenario, loop)):
        with np.errstate(all="ignore"):
            after, before = (
                np.einsum("kn,kn->k", s, s).astype(float) for s in (errors, disturbance)
            )
            levels = np.where(before > 0, decibels(after / before), 0.0)
        overflowed = engine.silent or not np.isfinite(after).all()
        if overflowed or (levels.min() > CEILING_DB and latest_db > DIVERGED_DB):
            latest_db = CEILING_DB
            break
        node_db[second] = np.minimum(levels, CEILING_DB)
        latest_db = float(levels.mean()) if before.any() else latest_db
        if second >= seconds - SPECTRUM_SECONDS:
            # One second in full costs a third as much as simulating it; a part is enough.
            part = np.stack([errors, disturbance])[..., : 2 * SPECTRUM_SIZE]
            spectra, averaged = spectra + power_spectrum(part, SPECTRUM_SIZE).mean(1), averaged + 1
        if progress:
            progress((second + 1) / seconds)
    nodes = engine.read().nodes
    error_psd_db, disturbance_psd_db = decibels(spectra * 2 / rate / max(averaged, 1))
    return Simulation(
        anse_db=node_db.mean(axis=1, dtype=float),
        node_db=node_db,
        center_updates=tuple(nodes["boosting"]["center_updates"].tolist()),
        handovers=int(nodes["center"]["handovers"][0]),
        diverged=latest_db > DIVERGED_DB,
        mu=tuple(nodes["tuner"]["mu_now"].tolist()),
        alpha=tuple(nodes["tuner"]["alpha_now"].tolist()),
        frequencies=np.fft.rfftfreq(SPECTRUM_SIZE, 1 / rate),
        error_psd_db=error_psd_db if averaged else np.full_like(error_psd_db, np.nan),
        disturbance_psd_db=disturbance_psd_db,
        notes=notes,
    )


def start(scenario: Scenario, controller: Controller) -> tuple[Engine, Loop, tuple[str, ...]]:
    """An engine that has listened and been started, in its room; and what the user should know."""
    nodes = scenario.room.nodes
    settings = controller.per_node(nodes)
    heard = listen(scenario, controller.taps, controller.output_limit)
    references = len(heard.references)
    layout = Layout(
        tuple(range(references)),
        tuple(range(references, references + nodes)),
        tuple(range(nodes)),
        tuple(heard.node_references),
        controller.taps,
        output_limit=controller.output_limit,
    )
    engine = Engine(layout, scenario.sample_rate, guarded=False)
    delay = heard.delay + ERROR_LAG
    engine.load(
        Model(
            controller.algorithm,
            heard.secondary,
            delay,
            strict=controller.strict,
            following=controller.follows,
        )
    )
    center, notes = _center(scenario, controller, heard)
    loop = ClosedLoop(engine, scenario.room.secondary, scenario.latency)
    loop.run(heard.references, heard.disturbance)
    engine.forget_signals()
    for k, (mu, alpha) in enumerate(settings):
        engine.send(Command.MU, k, AUTO if mu is None else mu)
        engine.send(Command.ALPHA, k, AUTO if alpha is None else alpha)
    engine.send(Command.PERIOD, value=controller.period)
    # The only note is that training found zero to be best, which counts as trained too.
    engine.recenter(center, trained=bool(center.any() or notes or controller.follows))
    engine.send(Command.START, value=1.0)
    loop.run(np.zeros((references, TICK)), np.zeros((nodes, TICK)))
    if controller.follows:
        return engine, FollowedLoop(engine, loop, heard, controller.references == "all"), notes
    return engine, loop, notes


def saved_center(scenario: Scenario, controller: Controller) -> np.ndarray:
    """The center points in the controller's file, which is refused if they do not fit."""
    count = len(set(node_references(scenario))) if controller.references == "all" else None
    nodes, rate = scenario.room.nodes, scenario.sample_rate
    return load_center(controller.center, nodes, controller.taps, rate, count)


def _center(
    scenario: Scenario, controller: Controller, heard: Problem
) -> tuple[np.ndarray, tuple[str, ...]]:
    zero = np.zeros((len(heard.secondary), controller.taps))
    if not controller.takes_center or controller.center in ("zero", "following"):
        return zero, ()
    if controller.center != "pretrained":
        return saved_center(scenario, controller), ()
    center = train(heard).center
    note = "Training found no noise to learn from, or none that it could reduce, so the "
    note += "center point starts from zero."
    return center, () if center.any() else (note,)


def _seconds(scenario: Scenario, loop: Loop) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Errors and disturbances, each (K, one second), although a second need not be whole ticks."""
    signals, rate = Signals(scenario, scenario.seed, ERROR_LAG), scenario.sample_rate
    spare: list[np.ndarray] = []
    for second in range(1, int(scenario.seconds) + 1):
        ticks = math.ceil(second * rate / TICK) - math.ceil((second - 1) * rate / TICK)
        references, disturbance = signals.read(ticks * TICK)
        both = [loop.run(references, disturbance), disturbance]
        if spare and spare[0].size:
            both = [np.hstack(pair) for pair in zip(spare, both, strict=True)]
        spare = [signal[:, rate:] for signal in both]
        yield both[0][:, :rate], both[1][:, :rate]
