import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from ancrt.devices.virtual.room import window_room
from ancrt.errors import Cancelled
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation import figures
from ancrt.simulation.bound import wiener_bound
from ancrt.simulation.compare import compare, controllers_for, sweep
from ancrt.simulation.run import run
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import Signals

RATE = 4000
SCENARIO = Scenario(window_room(3, sample_rate=RATE), "band", 6, RATE)
SETTINGS = Controller(taps=48)


def test_side_by_side_equals_one_at_a_time():
    controllers, fractions = controllers_for(ALGORITHMS, SETTINGS), []
    comparison = compare(SCENARIO, controllers, lambda stage, done: fractions.append(done))
    for label, controller in controllers.items():
        alone = run(SCENARIO, controller)
        assert comparison.results[label].anse_db == pytest.approx(alone.anse_db, abs=1e-3)
    known = [fraction for fraction in fractions if fraction is not None]
    assert known == sorted(known) and known[-1] == 1


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"noise": "tones", "latency": 30},
        {"noise": "machine", "separate_references": True},
        {"model_error_db": -15},
    ],
)
def test_no_law_passes_the_bound(changes):
    laws = controllers_for(["sb-wcfxlms", "wcfxlms", "collocated"], SETTINGS)
    comparison = compare(replace(SCENARIO, **changes), laws)
    assert comparison.bound.anse_db < min(r.final_db for r in comparison.results.values())


@pytest.mark.parametrize(("noise", "latency"), [("band", 0), ("band", 9), ("tones", 30)])
def test_the_bound_matches_direct_least_squares_on_the_judged_seconds(noise, latency):
    scenario, taps = replace(SCENARIO, noise=noise, latency=latency), 32
    signals = Signals(scenario, scenario.seed)
    (x,), d = map(np.hstack, zip(*(signals.read(RATE) for _ in range(6)), strict=True))
    judged = slice(4 * RATE, 6 * RATE)

    def regressors(path):
        filtered = np.convolve(np.pad(path, (latency, 0)), x)
        return linalg.convolution_matrix(filtered, taps)[judged]

    matrix = np.block([[regressors(path) for path in row] for row in scenario.room.secondary])
    d = d[:, judged].astype(float)

    def anse_db(filters):
        e = d - (matrix @ filters).reshape(d.shape)
        return np.mean(10 * np.log10(np.sum(e**2, axis=1) / np.sum(d**2, axis=1)))

    direct_db = anse_db(linalg.lstsq(matrix, d.ravel())[0])
    bound = wiener_bound(scenario, taps)
    assert bound.anse_db < direct_db + 0.1
    assert anse_db(bound.filters.ravel()) == pytest.approx(bound.anse_db, abs=0.05)


def test_cancelling_ends_every_thread():
    cancel = threading.Event()

    def progress(stage, fraction):
        if fraction:
            cancel.set()

    with pytest.raises(Cancelled):
        compare(replace(SCENARIO, seconds=86400), {"long": SETTINGS}, progress, cancel)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("simulation")]


def test_each_cell_of_a_sweep_is_its_own_run():
    strict = replace(SETTINGS, strict=True)
    grid = sweep(SCENARIO, strict, alphas=[30, 3, 10], periods=[2, 0.5])
    assert (grid.alphas, grid.periods) == ((3, 10, 30), (0.5, 2))
    alone = run(SCENARIO, replace(strict, alpha=30, period=0.5))
    assert grid.final_db[0, 2] == pytest.approx(alone.final_db)
    assert len(np.unique(grid.final_db)) == 6


def test_figures_show_the_results_and_take_any_text():
    label = r"_cost $\nonsense{$"
    controllers = {label: SETTINGS, "wild": replace(SETTINGS, algorithm="decentralized", mu=9.0)}
    comparison = compare(SCENARIO, controllers)
    anse = figures.anse_figure(comparison, label)
    curves = {line.get_label(): line.get_ydata() for line in anse.axes[0].lines}
    assert np.array_equal(curves[label][1:], comparison.results[label].anse_db)
    assert curves["Wiener bound"][0] == comparison.bound.anse_db
    assert "wild (diverged)" in curves
    for figure in (anse, figures.spectrum_figure(comparison, label)):
        assert figures.png(figure).startswith(b"\x89PNG")
