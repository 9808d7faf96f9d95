import numpy as np
import pytest

from ancrt.rig.files.calibration_file import calibration_from_paths
from calibration.measure.review import review


def test_a_pure_delay_is_flat_and_strong_crosstalk_is_unstable():
    paths = np.zeros((2, 2, 32))
    paths[..., 5] = [[0.5, 1.0], [1.0, 0.5]]
    shown = review(calibration_from_paths(paths, 16000, delay=11))
    assert shown.time_ms[shown.impulse[0, 0].argmax()] == 1.0
    assert shown.magnitude_db[0, 0] == pytest.approx(-6.02, abs=0.01)
    assert shown.phase_degrees == pytest.approx(0, abs=1e-6)
    assert shown.instability_percent == pytest.approx(100 / 3)
    assert shown.unstable_bands_hz == [(0, 8000)]
