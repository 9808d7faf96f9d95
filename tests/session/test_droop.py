"""Levels are those at the card's inputs, however much decimation has taken from them."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from ancrt.devices.backends.info import Stream
from ancrt.realtime.engine.resampling import low_pass
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.take import Take
from ancrt.session.meters.levels import Meters
from ancrt.session.meters.spectra import SPECTRUM_SLICES
from ancrt.session.supervisor.link import layout_of
from ancrt.tools.assessment.procedure import _measure
from calibration.dsp.spectra import decibels, power

RIG = Rig.default(nodes=1)
STREAM = Stream("card", "ALSA", 48000, 4000, 0.6, False, ())
LEVEL_DB = -20


@pytest.fixture(scope="module")
def take():
    """Three seconds of 1 kHz, where the A-weighting is 0 dB, as the engine decimates them."""
    tone = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * np.arange(3 * 48000 + 60) / 48)
    heard = np.convolve(tone, low_pass(12), "valid")[None, : 3 * 48000 : 12]
    assert decibels(power(heard)) < LEVEL_DB - 1.5
    return Take(heard, heard, heard[:0], 0 * heard, False, np.zeros(2, bool))


def test_the_spectrum_and_the_a_weighted_level_are_corrected(take):
    analyser = Meters(layout_of(RIG), STREAM.sample_rate, STREAM.device_rate).analyser
    for _ in range(SPECTRUM_SLICES):
        analyser.add_slice(np.stack([take.errors] * 2))
    in_spectrum = np.sum(10 ** (analyser.spectra().error_db[0] / 10))
    assert decibels(in_spectrum) == pytest.approx(LEVEL_DB, abs=0.02)
    assert decibels(analyser.a_weighted_powers()) == pytest.approx(LEVEL_DB, abs=0.02)


def test_an_assessments_bands_are_corrected(take):
    measured, _ = _measure([take] * 6, RIG, [], STREAM)
    assert measured.bands.off_db.max() == pytest.approx(LEVEL_DB, abs=0.02)
    assert measured.weighted.on_db == pytest.approx(LEVEL_DB, abs=0.02)


def test_the_calibrators_reading_is_corrected(take, monkeypatch):
    job = SimpleNamespace(stage=lambda *_: None, take=lambda _: take)
    monkeypatch.setattr(InternalSession, "stream", STREAM)
    monkeypatch.setattr(InternalSession, "job", lambda *_: nullcontext(job))
    assert InternalSession(RIG).calibrate_spl(1, 94) == pytest.approx(94 - LEVEL_DB, abs=0.02)
