"""The strict closed loop against the transcription in equations.py, sample by sample."""

from dataclasses import dataclass

import numpy as np
import pytest

from ancrt.devices.virtual.closed_loop import ERROR_LAG
from ancrt.devices.virtual.room import Room
from ancrt.realtime.codes import Command
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.run import start
from ancrt.simulation.scenario import Controller, Scenario
from tests.laws import equations

RATE = 1000
ROUNDING = 2e-5
"""Of the disturbance's peak: float32 against float64."""


@dataclass
class Bench:
    """A small random rig with its own μ, α and T at each node, and a model that is not exact."""

    nodes: int = 3
    separate: bool = False
    latency: int = 0
    taps: int = 16
    crosstalk: float = 0.4
    samples: int = 768
    """These are four periods of the fourth node."""

    def __post_init__(self):
        random, nodes = np.random.default_rng(1), self.nodes
        self.secondary = random.normal(0, 0.3, (nodes, nodes, 11)) * 0.8 ** np.arange(11)
        self.secondary *= np.where(np.eye(nodes), 1, self.crosstalk)[..., None]
        self.secondary[..., 0] += np.eye(nodes)
        self.model = self.secondary * random.normal(1, 0.1, self.secondary.shape)
        self.references = random.standard_normal((nodes if self.separate else 1, self.samples))
        self.primary = random.normal(0, 0.3, (nodes, self.taps + self.latency))
        self.mu = np.linspace(0.03, 0.06, nodes) / (self.taps + self.latency)
        self.alpha = np.linspace(1.0, 0.3, nodes)
        self.period = 32 * (3 + np.arange(nodes))
        self.center = random.normal(0, 0.1, (nodes, self.taps))

    @property
    def heard(self):
        return np.broadcast_to(self.references, (self.nodes, self.samples))

    @property
    def disturbance(self):
        return np.array([s[: self.samples] for s in map(np.convolve, self.heard, self.primary)])

    def compiled(self, algorithm):
        """The errors, and the engine afterwards."""
        scenario = Scenario(
            Room(self.primary[:, None], self.secondary),
            "band:100-400",
            sample_rate=RATE,
            latency=self.latency,
            separate_references=self.separate,
            model=self.model,
        )
        controller = Controller(algorithm, self.taps, self.mu, self.alpha, strict=True)
        engine, loop, _ = start(scenario, controller)
        for k, period in enumerate(self.period):
            engine.send(Command.PERIOD, k, period / RATE)
        late = np.pad(self.disturbance, [(0, 0), (ERROR_LAG, 0)])[:, : self.samples]
        if algorithm == "wcfxlms":
            engine.send(Command.STOP)
            loop.run(0 * self.references[:, :64], 0 * late[:, :64])
            engine.recenter(self.center, trained=True)
            engine.send(Command.START)
            loop.run(0 * self.references[:, :32], 0 * late[:, :32])
        return loop.run(self.references, late)[:, ERROR_LAG:], engine

    def law(self, algorithm):
        common = self.nodes, self.taps, self.mu
        return {
            "sb-wcfxlms": equations.SelfBoosted(*common, self.alpha, self.period, judge_first=True),
            "wcfxlms": equations.WeightConstrained(*common, self.alpha, self.center),
            "leaky": equations.WeightConstrained(*common, self.alpha),
            "decentralized": equations.Decentralized(*common),
            "collocated": equations.Collocated(*common),
            "centralized": equations.Centralized(*common, len(self.references)),
            "adfxlms": equations.AugmentedDiffusion(*common),
        }[algorithm]

    def written(self, law):
        late = [(0, 0), (0, 0), (self.latency, 0)]
        paths = np.pad(self.secondary, late), np.pad(self.model, late)
        errors = equations.closed_loop(law, self.taps, self.heard, self.disturbance, *paths)
        return errors[:, :-ERROR_LAG]

    def distance(self, errors, others):
        return np.abs(errors - others).max() / np.abs(self.disturbance).max()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("separate", [False, True], ids=["shared", "separate"])
@pytest.mark.parametrize(("latency", "taps"), [(0, 16), (0, 37), (5, 9), (45, 70)])
def test_a_law_follows_its_equations(algorithm, separate, latency, taps):
    bench = Bench(4, separate, latency, taps)
    expected = bench.written(bench.law(algorithm))
    assert bench.distance(expected, bench.disturbance[:, :-ERROR_LAG]) > 0.02
    assert bench.distance(bench.compiled(algorithm)[0], expected) < ROUNDING


@pytest.mark.parametrize("nodes", [1, 2, 3, 5, 7])
@pytest.mark.parametrize("separate", [False, True], ids=["shared", "separate"])
def test_diffusion_follows_its_equations_on_any_ring(nodes, separate):
    bench = Bench(nodes, separate, latency=2, taps=21)
    expected = bench.written(bench.law("adfxlms"))
    assert bench.distance(bench.compiled("adfxlms")[0], expected) < ROUNDING


def test_boosting_takes_the_decisions_of_table_i():
    # The level moves in clear steps, so that no decision hangs on a single sample.
    bench, steps_db = Bench(samples=1600), np.array([0, -10, 0, -20, -10])
    bench.period = np.full(3, bench.samples // len(steps_db))
    bench.references *= np.repeat(10 ** (steps_db / 20), bench.period[0])
    law = equations.SelfBoosted(3, bench.taps, bench.mu, bench.alpha, bench.period)
    expected = bench.written(law)
    errors, engine = bench.compiled("sb-wcfxlms")
    assert (
        engine.read().nodes["boosting"]["center_updates"].tolist()
        == law.center_updates
        == [3, 3, 3]
    )
    # The center point moves a sample sooner than in the table, which is one step of the penalty.
    assert bench.distance(errors, expected) < max(bench.mu * bench.alpha)


def test_centralized_is_collocated_with_one_reference_only():
    for separate in (False, True):
        bench = Bench(separate=separate)
        distance = bench.distance(bench.compiled("centralized")[0], bench.compiled("collocated")[0])
        assert distance > 0.01 if separate else distance < ROUNDING


@pytest.mark.parametrize("algorithm", ["sb-wcfxlms", "wcfxlms", "leaky", "decentralized"])
def test_without_crosstalk_a_node_ignores_the_others_signals(algorithm):
    bench = Bench(separate=True, crosstalk=0)
    before = bench.compiled(algorithm)[0]
    bench.references[1:] = 2 * bench.references[1:, ::-1]
    after = bench.compiled(algorithm)[0]
    assert np.array_equal(after[0], before[0])
    assert bench.distance(after[1:], before[1:]) > 0.1
