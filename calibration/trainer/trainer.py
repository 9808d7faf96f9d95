"""The trainer: samples in, center points out. The package's docstring explains the method."""

import numpy as np
from scipy import fft

from calibration.dsp.bins import Mixer
from calibration.dsp.spectra import power
from calibration.filters.aims import solve_aims
from calibration.filters.problem import SOLVER_FAILURES, Problem
from calibration.filters.solver import Solver
from calibration.filters.stability import Margin
from calibration.trainer.block import Block
from calibration.trainer.history import History
from calibration.trainer.judge import Judge
from calibration.trainer.listening import VirtualListener
from calibration.trainer.memory import HABITS, Frame, Memory
from calibration.trainer.model import PathModel
from calibration.trainer.pace import RESTING_HOPS, Pace
from calibration.trainer.terms import Terms, gain_price
from calibration.trainer.windup import Windup

TREBLE_HZ = 1200.0
"""Above about this, nodes are over half a wavelength apart, and quiet at their microphones
means louder elsewhere."""


class Trainer:
    """Call `feed` with every block, and `solve` whenever it is `due` and there is time.

    A solution that is skipped costs nothing later: each one looks at the newest samples only.
    """

    def __init__(self, problem: Problem, center: np.ndarray | None = None) -> None:
        """`center`, (K, J, taps), is what the nodes start with. Left out, it is zero."""
        self._problem, self._model = problem, PathModel(problem)
        model, (nodes, references), taps = self._model, problem.used.shape, problem.taps
        microphones = len(problem.secondary)
        self.hop = model.hop
        """Samples from one solution until the next is due."""
        self._history = History((references, microphones, nodes), model.history)
        self._listener = VirtualListener(problem, problem.ears, model.hop) if problem.ears else None
        self.aims: np.ndarray | None = None
        """Those that go with the latest center points, if the problem needs any."""
        self._window = np.hanning(model.frame + 1)[:-1, None].astype(np.float32)
        self._weights = weights = (
            np.ones(microphones) if problem.weights is None else problem.weights
        )
        self._free = self._allowed = problem.used
        center = np.zeros((nodes, references, taps)) if center is None else center
        self._start_from(np.array(center.transpose(2, 0, 1), np.float32, order="C"))
        self._conditions: list[list[float]] = []
        self._pace = Pace()
        self._unpaced = self._unsolved = self.failures = 0
        """How often the solver has failed. The trainer then goes on from its last good filters."""
        # A single node has no neighbours, and monitors that count speak for the listeners.
        spared = problem.high_hz is None and nodes > 1 and not weights[nodes:].any()
        treble = round(max(TREBLE_HZ, 2 * problem.corner_hz) / problem.sample_rate * model.frame)
        self._treble = treble if spared and treble < model.band.stop else None

    @property
    def wanted_samples(self) -> int:
        """How many more samples it takes until a solution may be due."""
        if self.due:
            return 0
        since = self._unpaced if self._pace.resting else self._unsolved
        wanted = max(self.hop - since, self._unfilled_samples)
        return max(1, wanted - (self._listener.waiting_samples if self._listener else 0))

    @property
    def due(self) -> bool:
        hops = RESTING_HOPS if self._pace.resting else 1
        return self._unsolved >= hops * self.hop and self._unfilled_samples <= 0

    @property
    def resting(self) -> bool:
        """Nothing changes, so solutions are due only now and then."""
        return self._pace.resting

    @property
    def doubted(self) -> int | None:
        """A node, from 0, whose loudspeaker seems dead, weak or reversed. A probe can tell."""
        return self._windup.node

    def feed(self, block: Block) -> None:
        for one in self._listener.hear(block) if self._listener else [block]:
            self._history.add(one)
            self._unsolved += one.references.shape[1]
            self._unpaced += one.references.shape[1]
        if self._unpaced >= self.hop:
            self._tell_pace()

    def solve(self) -> np.ndarray | None:
        """Return center points, (K, J, taps) with the paper's sign, that did better on the newest
        samples than what the nodes played. They are zero if silence did best. None if the nodes
        had better go on as they are."""
        try:
            with np.errstate(all="ignore"):
                return self._solve()
        except SOLVER_FAILURES:
            self.failures += 1
            self._start_from(self._best)
            return None

    @property
    def _unfilled_samples(self) -> int:
        return self._model.span + self._model.settling - self._history.unbroken

    def _tell_pace(self) -> None:
        history, count, self._unpaced = self._history, self._unpaced, 0
        noise = power(history.references[:, -count:]).sum()
        left = power(history.microphones[:, -count:]) @ self._weights
        self._pace.notice(np.array([noise, left]), count / self._problem.sample_rate)

    def _start_from(self, filters: np.ndarray) -> None:
        self._best = filters
        self._terms = Terms(self._weights, filters.shape[1], self._model.band.stop)
        problem, model = self._problem, self._model
        self._memories = [
            Memory(
                habit,
                filters.copy(),
                model.band,
                Margin(problem.leak_error, filters.shape[2], model.frame, problem.sample_rate),
            )
            for habit in HABITS
        ]
        self._judge, self._windup = Judge(self._model.held_out), Windup(filters.shape[1])

    def _solve(self) -> np.ndarray | None:
        history, model = self._history, self._model
        # A trainer that is slowed down must not forget faster than it learns.
        seconds = min(self._unsolved, model.frame) / self._problem.sample_rate
        self._unsolved = 0
        references = history.references.T * history.usable_references
        weights = self._terms.weights * history.usable_microphones
        fitted = references[-model.span - model.delay :][: model.frame] * self._window
        fitted = fft.rfft(fitted, axis=0)
        if not (np.abs(fitted[model.band]).max() > 1e-30 and weights.any()):
            return None
        free = self._allowed & history.playing[:, None] & history.usable_references
        spectra = fft.rfft(references.T)
        played = -model.heard(fft.rfft(history.outputs))
        disturbance = history.microphones.T[-model.span :] / np.float32(model.unit) + played

        trials = [self._try(self._best * free, spectra)]
        left = (disturbance - trials[0][1]) * history.usable_microphones
        frame = self._frame(fitted, trials[0][0], left, weights > 0, seconds)
        self._prepare(weights)
        top = model.band.stop
        for memory in self._memories:
            memory.add(frame, seconds)
            own_top = self._top(memory)
            if memory.due:
                self._improve(memory, free, own_top)
            trials.append(self._try(memory.filters * free / max(1.0, memory.excess), spectra))
            top = min(top, own_top)
        filters, sounds, peaks = zip(*trials, strict=True)
        self._terms.notice_peaks(np.min(peaks[1:], axis=0), seconds)
        self._terms.notice_levels(frame.microphone_levels, frame.levels, seconds)

        newest = slice(-model.held_out, None)
        shares, gain = self._judge.blend(
            disturbance[newest],
            played[newest],
            [sound[newest] for sound in sounds],
            weights,
            (model.band.start / model.frame, top / model.frame),
        )
        self._best = np.tensordot(shares.astype(np.float32), np.array(filters), 1)
        # A filter that has been left out must not sound again, stale, when its channel returns.
        left_out, self._free = (self._free & ~free).any(), free
        if gain is None and not left_out:
            return None
        center = (1.0 if gain is None else gain) * self._best
        if self._problem.needs_aims:
            self.aims = self._aims_for(center)
        return np.ascontiguousarray(center.transpose(1, 2, 0))

    def _aims_for(self, filters: np.ndarray) -> np.ndarray:
        model, own = self._model, self._problem.node_references
        spectra = fft.rfft(filters, model.frame, axis=0)[: model.band.stop]
        cross, powers = self._memories[0].residual_spectra(
            model.response[:, : len(own)] @ spectra, own
        )
        return solve_aims(cross * model.unit, powers, self._problem)

    def _try(
        self, filters: np.ndarray, references: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the filters, turned down to fit the limit; their sound at the microphones;
        and each loudspeaker's peak before that, against what is allowed."""
        model = self._model
        outputs = Mixer(fft.rfft(filters.transpose(1, 2, 0), model.history))(references)
        played = fft.irfft(outputs, model.history)[:, -model.span :]
        peaks = self._problem.peaks(played)
        scale = np.float32(1 / max(1.0, peaks.max()))
        return scale * filters, scale * model.heard(outputs), peaks

    def _frame(
        self,
        references: np.ndarray,
        filters: np.ndarray,
        residual: np.ndarray,
        counted: np.ndarray,
        seconds: float,
    ) -> Frame:
        """Make a frame whose noise is the exact residual of `filters`, plus what they cancel.

        So the errors of the window and of the path model are in proportion to the change of the
        filters, and vanish as the filters settle.
        """
        model, top = self._model, self._model.band.stop
        left = fft.rfft(residual[: model.frame] * self._window, axis=0)[:top]
        spectra, heard = fft.rfft(filters, model.frame, axis=0)[:top], references[:top, :, None]
        self._windup.notice(spectra, heard, model.gains, seconds)
        cancelled = (model.response @ (spectra @ heard))[..., 0]
        return Frame(references, left + cancelled, left, model.band, counted)

    def _prepare(self, weights: np.ndarray) -> None:
        """Make the solver anew if a microphone, a loudspeaker or a price has changed."""
        terms = weights, self._history.playing, self._terms.prices, self._terms.drift_prices
        conditions = [values.tolist() for values in terms]
        if conditions != self._conditions:
            self._conditions = conditions
            self._back, coupling = self._model.weighted(*terms)
            self._solver = Solver(coupling, self._problem.taps)

    def _top(self, memory: Memory) -> int:
        """Return the bin at which the band ends, for the noise that this memory holds."""
        if self._treble is None:
            return self._model.band.stop
        return memory.top_of_cheap_treble(self._treble)

    def _improve(self, memory: Memory, free: np.ndarray, top: int) -> None:
        """Solve a memory's filters again."""
        usable = self._history.usable_references
        references = memory.references(
            usable, self._model.unheard, gain_price(self._problem, self._history.caution)
        )
        target = self._back @ memory.cross(usable, top)
        filters, rounds = memory.filters * free, memory.habit.rounds
        if self._problem.all_references and len(usable) > 1:
            filters = self._solver.with_all(references, target, filters, rounds, memory.ridge())
        else:
            rows = np.asarray(self._problem.node_references)
            own = (slice(None), np.arange(len(rows)), rows, None)
            filters[own] = self._solver.with_own(
                references.among(rows), target[own], filters[own], rounds, memory.ridge()[:, rows]
            )
        memory.filters = filters * free
        memory.excess = memory.margin.review(memory.filters.transpose(1, 2, 0))
