"""One algorithm, offline, as fast as it goes."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ancrt.realtime.compiled.filters import TICK
from ancrt.simulation.cost import cost_of_run
from ancrt.simulation.problem import chosen_taps, microphone_weights
from ancrt.simulation.run_recorder import RunRecorder
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import Signals, error_lag
from ancrt.simulation.starting import Loop, start
from calibration.dsp.spectra import decibels, power_spectrum

CEILING_DB = 120.0
"""A simulation stops at this level, and reports it for the remaining seconds."""
DIVERGED_DB = 3.0
SPECTRUM_SECONDS = 10
SPECTRUM_SIZE = 2048


@dataclass(frozen=True, eq=False)
class Simulation:
    """The result of `simulate`."""

    anse_db: np.ndarray
    """The ANSE of Eq. 12, a value for each second."""
    node_db: np.ndarray
    """Each node's term of the ANSE, (seconds, K)."""
    monitor_db: np.ndarray
    """The same term at each microphone that belongs to no node, (seconds, monitors).

    It is the true level, at virtual monitors too.
    """
    center_updates: tuple[int, ...]
    """How often each node boosted itself."""
    handovers: int
    """How often the trainer gave the nodes new center points."""
    diverged: bool
    """Whether it overflowed, or control made its last second with noise over 3 dB louder.

    Louder errors are no divergence if they are the price of quiet at monitors that count.
    """
    mu: tuple[float, ...]
    alpha: tuple[float, ...]
    """This and `mu` are each node's values at the end."""
    frequencies: np.ndarray
    error_psd_db: np.ndarray
    disturbance_psd_db: np.ndarray
    """Both spectra are in dB per Hz, averaged over the nodes and the last ten seconds."""
    notes: tuple[str, ...]
    taps: int
    """The control filters' length, also where that was left to be chosen."""
    library_picks: tuple[int, ...]
    """How often each node changed its entry of a library."""

    @property
    def final_db(self) -> float:
        """The mean ANSE of the last ten seconds, or of the last third of a shorter run."""
        return float(self.anse_db[self._final].mean())

    @property
    def final_monitor_db(self) -> np.ndarray:
        """The mean change at each monitor, (monitors,), over the seconds of `final_db`."""
        return self.monitor_db[self._final].mean(axis=0, dtype=float)

    @property
    def _final(self) -> slice:
        return slice(-final_seconds(len(self.anse_db)), None)


def final_seconds(seconds: int) -> int:
    """Return on how many seconds at its end a run of this length is judged."""
    return min(10, math.ceil(seconds / 3))


def run(
    scenario: Scenario,
    controller: Controller,
    progress: Callable[[float], None] | None = None,
    record: str | Path | None = None,
) -> Simulation:
    """Simulate, and write a recording if `record` names one. `progress` gets the fraction done."""
    report = progress or (lambda fraction: None)
    controller = replace(controller, taps=chosen_taps(scenario, controller))
    if record is None:
        return _run(scenario, controller, report, None)
    with closing(RunRecorder(record)) as recorder:
        return _run(scenario, controller, report, recorder)


def _run(
    scenario: Scenario,
    controller: Controller,
    progress: Callable[[float], None],
    recorder: RunRecorder | None,
) -> Simulation:
    cost = cost_of_run(scenario, controller)
    share = cost.training_seconds / cost.seconds
    engine, loop, notes = start(scenario, controller, lambda done: progress(share * done), recorder)
    seconds, rate, count = int(scenario.seconds), scenario.sample_rate, scenario.room.nodes
    levels_db = np.full((seconds, scenario.room.microphones), CEILING_DB, np.float32)
    weights = microphone_weights(scenario, controller)
    spectra, averaged, latest_db = np.zeros((2, SPECTRUM_SIZE // 2 + 1)), 0, 0.0
    for second, (errors, disturbance) in enumerate(_seconds(scenario, loop)):
        if recorder and not controller.follows:  # Else the trainer reads through it.
            recorder.read()
        with np.errstate(all="ignore"):
            after, before = (
                np.einsum("kn,kn->k", s, s).astype(float) for s in (errors, disturbance)
            )
            levels = np.where(before > 0, decibels(after / before), 0.0)
        overflowed = engine.silent or not np.isfinite(after).all()
        if overflowed or (levels[:count].min() > CEILING_DB and latest_db > DIVERGED_DB):
            latest_db = CEILING_DB
            break
        levels_db[second] = np.minimum(levels, CEILING_DB)
        if before.any():
            latest_db = float(min(levels[:count].mean(), np.average(levels, weights=weights)))
        if second >= seconds - SPECTRUM_SECONDS:
            # One second in full costs a third as much as simulating it; a part is enough.
            part = np.stack([errors, disturbance])[:, :count, : 2 * SPECTRUM_SIZE]
            spectra, averaged = spectra + power_spectrum(part, SPECTRUM_SIZE).mean(1), averaged + 1
        progress(1 - (1 - share) * (seconds - second - 1) / seconds)
    nodes = (recorder or engine).read().nodes
    node_db, monitor_db = np.split(levels_db, [count], axis=1)
    error_psd_db, disturbance_psd_db = decibels(spectra * 2 / rate / max(averaged, 1))
    return Simulation(
        anse_db=node_db.mean(axis=1, dtype=float),
        node_db=node_db,
        monitor_db=monitor_db,
        center_updates=tuple(nodes["boosting"]["center_updates"].tolist()),
        handovers=int(nodes["center"]["handovers"][0]),
        diverged=latest_db > DIVERGED_DB,
        mu=tuple(nodes["tuner"]["mu_now"].tolist()),
        alpha=tuple(nodes["tuner"]["alpha_now"].tolist()),
        frequencies=np.fft.rfftfreq(SPECTRUM_SIZE, 1 / rate),
        error_psd_db=error_psd_db if averaged else np.full_like(error_psd_db, np.nan),
        disturbance_psd_db=disturbance_psd_db,
        notes=notes + (recorder.notes if recorder else ()),
        taps=engine.layout.taps,
        library_picks=tuple(nodes["picking"]["picks"].tolist()),
    )


def _seconds(scenario: Scenario, loop: Loop) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield what the microphones hear with control and without, a second at a time."""
    signals, rate = Signals(scenario, scenario.seed, error_lag(scenario)), scenario.sample_rate
    spare: list[np.ndarray] = []
    for second in range(1, int(scenario.seconds) + 1):
        # A second need not be a whole number of ticks.
        ticks = math.ceil(second * rate / TICK) - math.ceil((second - 1) * rate / TICK)
        references, disturbance = signals.read(ticks * TICK)
        both = [loop.run(references, disturbance), disturbance]
        if spare and spare[0].size:
            both = [np.hstack(pair) for pair in zip(spare, both, strict=True)]
        spare = [signal[:, rate:] for signal in both]
        yield both[0][:, :rate], both[1][:, :rate]
