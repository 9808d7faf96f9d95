"""Whole runs: the automatic step size, and the figures of a float64 model on the measured rig."""

import pytest

from ancrt.devices.virtual.room import window_room
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.run import run
from ancrt.simulation.scenario import Controller, Scenario

PAPER_ALPHA = (1000, 1000, 2000, 2000, 1000, 1000)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("noise", "latency", "separate", "strict"),
    [("tones", 40, False, False), ("band", 0, True, False), ("machine", 4, False, True)],
)
def test_the_automatic_step_converges(algorithm, noise, latency, separate, strict):
    # The nodes are far apart, as no step size saves decentralized FxLMS from strong crosstalk.
    room = window_room(3, sample_rate=8000, pitch_m=1.0)
    scenario = Scenario(room, noise, 8, 8000, latency, separate_references=separate)
    result = run(scenario, Controller(algorithm, 128, center="zero", strict=strict))
    assert result.final_db < -6
    assert result.anse_db[-1] < result.anse_db.min() + 1.5


# Noise, μ, centralized μ and α; then the final ANSE of leaky, SB-WCFxLMS and centralized.
@pytest.mark.parametrize(
    ("noise", "mu", "centralized_mu", "alpha", "expected_db"),
    [
        ("tones", 6e-8, 6e-8, PAPER_ALPHA, (-14.8, -28.5, -31.0)),
        pytest.param("compressor", 1.5e-5, 4e-6, 1, (-12.4, -17.4, -21.0), marks=pytest.mark.long),
        pytest.param("compressor", 1e-5, 3e-6, 100, (-3.8, -8.9, -20.5), marks=pytest.mark.long),
        pytest.param("band", 3e-6, 1e-6, 10, (-16.6, -22.8, -26.3), marks=pytest.mark.long),
    ],
)
def test_the_reference_figures(
    measured_room, compressor, noise, mu, centralized_mu, alpha, expected_db
):
    scenario = Scenario(measured_room, compressor if noise == "compressor" else noise)

    def strictly(algorithm, step=mu):
        return run(scenario, Controller(algorithm, mu=step, alpha=alpha, strict=True))

    leaky_db, boosted_db, centralized_db = expected_db
    assert strictly("leaky").final_db == pytest.approx(leaky_db, abs=0.5)
    assert strictly("sb-wcfxlms").final_db == pytest.approx(boosted_db, abs=2)
    assert strictly("centralized", centralized_mu).final_db == pytest.approx(
        centralized_db, abs=0.5
    )
    decentralized = strictly("decentralized")
    assert decentralized.final_db > decentralized.anse_db.min() + 3
