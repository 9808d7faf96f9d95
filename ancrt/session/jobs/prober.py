"""Measuring loudspeakers until their paths are good enough: how long, how loud, and how often."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ancrt import limits
from ancrt.realtime.engine.orders import Probe
from ancrt.rig.rig import Rig
from ancrt.session.jobs.check import longest_delay
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.take import Take
from calibration.check.evidence import Evidence
from calibration.check.verdict import early_part, probe_shapes
from calibration.dsp.paths import fit_length
from calibration.dsp.probe import shaped_noise, white_noise
from calibration.measure.burst import (
    LEAD_SECONDS,
    NOISY_LEAD_SECONDS,
    Measurement,
    reduce,
    with_silence,
)
from calibration.measure.model import decay_end
from calibration.measure.refining import GOOD_ENOUGH, Goal
from calibration.measure.timing import LEAST_JUMP, Lag
from calibration.measure.troubles import Trouble, trouble_findings
from calibration.result import Finding

BURST_SECONDS = 2.5
REFINING_SECONDS = 6.0
"""The length of a further burst, and so the longest that the user waits after cutting it short."""
SOUND_BUDGET_SECONDS = 90.0
CLOCK_BUDGET_SECONDS = 95.0
"""Refining ends when this much has been played, or this much time has passed with computing."""
SHORT_DECAY_SECONDS = 0.15
LONGEST_DECAY_SECONDS = 1.1
MOST_ATTEMPTS = 6
QUIETEST = 1 / 16
"""The probe keeps this share of its level, whatever distorts or clips."""
NOISY_POWER = 1e-7
"""A background under −70 dBFS cannot hide a loudspeaker that is of any use."""


@dataclass(frozen=True)
class Background:
    """The sound with the loudspeakers silent, without interference, each (rows, samples)."""

    references: np.ndarray
    errors: np.ndarray
    monitors: np.ndarray
    whole_power: float
    """The power summed over errors and monitors, with their interference."""
    low_hz: float
    """What is below this has been taken out."""


@dataclass(frozen=True)
class Budget:
    """How loud, for how long and how well to measure."""

    levels: dict[int, float]
    """The RMS of the probe for each loudspeaker to measure, which counts from 0."""
    seconds: float = SOUND_BUDGET_SECONDS
    good_enough: float = GOOD_ENOUGH
    quiet: bool = False
    """Somebody is listening, so the bursts are guarded, and none is louder than the first."""


class Prober:
    """Collects a measurement of each loudspeaker in a `Budget`."""

    def __init__(
        self,
        job: Job,
        rig: Rig,
        budget: Budget,
        background: Background,
        findings: list[Finding],
    ) -> None:
        self._job, self._rig, self._budget, self._findings = job, rig, budget, findings
        self._speakers = list(budget.levels)
        self.background, self._rate = background, job.sample_rate
        self.measurements: dict[int, Measurement] = {}
        self._troubles: dict[Trouble, set[int]] = defaultdict(set)
        self._levels = dict(budget.levels)
        # Unseeded: another instance in the same room must not play the same noise.
        self._random = np.random.default_rng()
        delay = longest_delay(self._rate)
        decay = min(limits.MAX_MODEL_TAPS, round(LONGEST_DECAY_SECONDS * self._rate))
        self._longest = delay + decay
        self._shortest = min(self._longest, delay + round(SHORT_DECAY_SECONDS * self._rate))
        self._reach, self._usual_damage = self._shortest, 0.0
        self._played_seconds, self._began = 0.0, time.monotonic()

    @property
    def findings(self) -> list[Finding]:
        return self._findings + trouble_findings(self._troubles, len(self._rig.nodes))

    def measure(self, until_unheard: bool = False) -> None:
        """Play white noise from each loudspeaker, and then more from those that need it.

        With `until_unheard`, it gives up at a loudspeaker that no microphone hears.
        """
        for done, k in enumerate(self._speakers):
            self.measurements[k] = self._first(k, done)
            inside = self.measurements[k].inside
            if inside.real.any():
                # The next loudspeaker plays into the same room.
                needed = round(1.4 * decay_end(inside, self._rate))
                self._reach = min(self._longest, max(self._shortest, needed))
            elif until_unheard:
                return
        self._refine()

    def align(self) -> None:
        """Probe all loudspeakers at once, in case the round trip has jumped between two of them."""
        nodes = len(self._rig.nodes)
        heard = [k for k, one in self.measurements.items() if one.inside.real[:nodes].any()]
        if len(heard) < 2:
            return
        self._job.stage("Checking that the round trip held", 0.97)
        paths = [self.measurements[k].inside.trimmed[0, :nodes] for k in heard]
        taps = max(one.shape[1] for one in paths)
        model = np.stack([fit_length(one, taps) for one in paths], axis=1)
        model = early_part(model, self._rate)
        shapes, gains = probe_shapes(model, self._rate)
        # Together they are no louder than the loudest was alone.
        alone = np.square(model).sum(axis=-1).max() * min(self._levels.values()) ** 2
        level = min(*self._levels.values(), math.sqrt(alone / gains.sum(axis=1).max()))
        probe = np.zeros((nodes, round(self._rate)), np.float32)
        probe[heard] = shaped_noise(shapes, 1.0, self._rate, level, self._random)
        samples = probe.shape[1] + model.shape[-1] + longest_delay(self._rate)
        evidence = Evidence(model, samples, self._rate)
        evidence.add(probe[heard], self._job.take(samples / self._rate, Probe(probe)).errors)
        lags = np.array(
            [
                evidence.best_lag(0, longest_delay(self._rate), slice(index, index + 1))
                for index in range(len(heard))
            ]
        )
        ratio = self._job.stream.device_rate / self._rate
        drifting = any(one.slip.is_drift for one in self.measurements.values())
        for k, lag in zip(heard, lags, strict=True):
            if abs(lag) > LEAST_JUMP and not drifting:
                self.measurements[k] = self.measurements[k].delayed(round(lag * ratio) / ratio)
                self._troubles[Trouble.JUMPED].add(k + 1)

    def _first(self, k: int, done: int) -> Measurement:
        """Play one loudspeaker's white burst, and again for as long as it can be done better."""
        stage = f"Measuring loudspeaker {k + 1} of {len(self._rig.nodes)}"
        span = 0.03 + 0.94 * np.array([done, done + 1]) / len(self._speakers)
        damaged: list[Measurement] = []
        for _ in range(MOST_ATTEMPTS):
            self._job.stage(stage, *span.tolist())
            measurement, take = self._white_burst(k)
            if take.clipped.any() and self._turn_down(k, 1 / 4):
                stage = f"An input clipped: measuring loudspeaker {k + 1} again, more quietly"
            elif take.clipped.any():
                self._troubles[Trouble.CLIPPING].add(k + 1)
                return measurement
            elif measurement.inside.still_ringing and self._reach < self._longest:
                self._reach = self._longest
                stage = f"The room rings on: measuring loudspeaker {k + 1} again, for longer"
            elif measurement.damage <= self._usual_damage:
                return measurement
            elif damaged and measurement.is_damaged_like(damaged[-1]):
                return self._without_distortion(k, measurement, span)
            else:
                damaged.append(measurement)
                if len(damaged) == 3 or self._seconds_left() <= 0:
                    break
                stage = f"A dropout or a noise got in: measuring loudspeaker {k + 1} again"
        best = min(damaged, key=lambda one: one.damage, default=measurement)
        if best.damage:
            spoilt = best.slip.is_jump or (take.dropout and best.damage > 0.03)
            self._troubles[Trouble.SPOILT if spoilt else Trouble.DISTURBED].add(k + 1)
            # A slip that did not repeat says nothing about the clocks.
            best = replace(best, slip=Lag(0.0, math.inf))
        return best

    def _without_distortion(self, k: int, loud: Measurement, span: np.ndarray) -> Measurement:
        """Turn down a burst whose damage repeats. Distortion shrinks faster than the probe."""
        while loud.damage and not loud.slip.is_drift and self._turn_down(k, 1 / 2):
            stage = f"Testing loudspeaker {k + 1} for distortion, more quietly"
            self._job.stage(stage, *span.tolist())
            soft = self._white_burst(k)[0]
            if soft.unexplained > 0.7 * loud.unexplained:
                self._levels[k] *= 2
                break
            self._troubles[Trouble.DISTORTION].add(k + 1)
            loud = soft
        if k + 1 not in self._troubles[Trouble.DISTORTION]:
            # It is the rig's or the room's, and the other loudspeakers need not be tested for it.
            self._usual_damage = 2 * loud.damage
        return loud

    def _refine(self) -> None:
        """Give the time that is left to whichever loudspeaker's paths are the roughest."""
        if any(self._troubles[trouble] for trouble in (Trouble.CLIPPING, Trouble.SPOILT)):
            return
        if any(one.slip.is_drift for one in self.measurements.values()):
            return
        background = self.background
        counted = np.r_[: len(background.errors), np.flatnonzero(self._rig.weights)]
        goal = Goal(
            background.references,
            np.vstack([background.errors, background.monitors]),
            np.unique(counted),
            self._rate,
            background.low_hz,
        )
        errors = {k: goal.error(one) for k, one in self.measurements.items()}
        if np.var(background.errors) > NOISY_POWER:
            # Before a loudspeaker is called unplugged, it gets a better chance against the noise.
            unheard = [k for k, one in self.measurements.items() if not one.inside.real.any()]
            errors |= dict.fromkeys(unheard[:3], math.inf)
        budget = self._seconds_left()
        while max(errors.values()) > self._budget.good_enough and not self._job.finish_early:
            k, left = max(errors, key=errors.__getitem__), self._seconds_left()
            earlier = self.measurements[k]
            seconds = self._burst_seconds(REFINING_SECONDS, earlier.inside.reach)
            if left < seconds:
                break
            stage = f"Refining loudspeaker {k + 1} against the noise: at most {left:.0f} s more"
            self._job.is_refining = True
            self._job.stage(stage, 1 - left / budget, 1 - (left - seconds) / budget)
            shape, share = goal.shape(earlier, not self._budget.quiet)
            level = share * self._levels[k]
            burst = shaped_noise(shape[None], seconds, self._rate, level, self._random)[0]
            reach = self._longest if earlier.inside.still_ringing else earlier.inside.reach
            later, take = self._record(k, burst, reach, NOISY_LEAD_SECONDS)
            if take.clipped.any() or later.slip.is_jump:
                self._turn_down(k, 1 / 2 if take.clipped.any() else 1)
                continue
            self.measurements[k], jumped = earlier.with_later(later)
            errors[k] = goal.error(self.measurements[k])
            if jumped:
                self._troubles[Trouble.JUMPED].add(k + 1)

    def _white_burst(self, k: int) -> tuple[Measurement, Take]:
        seconds = self._burst_seconds(BURST_SECONDS, self._reach)
        burst = white_noise(1, seconds, self._rate, self._levels[k], self._random)[0]
        return self._record(k, burst, self._reach)

    def _burst_seconds(self, least: float, reach: int) -> float:
        """Return a burst's length. A long model needs more samples for the same accuracy."""
        return max(least, 4 * reach / self._rate)

    def _record(
        self, k: int, burst: np.ndarray, reach: int, lead_seconds: float = LEAD_SECONDS
    ) -> tuple[Measurement, Take]:
        played = with_silence(burst, reach, self._rate, lead_seconds)
        if self._budget.quiet:
            take, gain = self._job.probe_quietly(len(played) / self._rate, played[None], k)
            played, self._levels[k] = gain * played, gain * self._levels[k]
        else:
            take = self._job.take(len(played) / self._rate, Probe(played[None], k))
        self._played_seconds += len(played) / self._rate
        inside, background = take.microphones, self.background.whole_power
        reaches, rate = (reach, self._longest), self._rate
        return reduce(
            played, inside, take.references, background, reaches, rate, lead_seconds
        ), take

    def _turn_down(self, k: int, factor: float) -> bool:
        """Lower a loudspeaker's probe, unless it is already as quiet as is of any use."""
        if factor * self._levels[k] < 0.99 * QUIETEST * self._budget.levels[k]:
            return False
        self._levels[k] *= factor
        return True

    def _seconds_left(self) -> float:
        left = self._budget.seconds - self._played_seconds
        if self._rig.is_virtual and not self._rig.virtual.realtime:
            return left  # Off the clock, the result must not depend on the computer's speed.
        return min(left, CLOCK_BUDGET_SECONDS - (time.monotonic() - self._began))
