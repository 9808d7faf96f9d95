import numpy as np
import pytest

from calibration.dsp.bins import Mixer


@pytest.mark.parametrize(("outputs", "inputs"), [(1, 1), (3, 2), (12, 11)])
@pytest.mark.parametrize("frames", [(), (4,)])
def test_small_and_large_matrices_multiply_alike(outputs, inputs, frames):
    random = np.random.default_rng(0)
    matrices, spectra = (
        (random.standard_normal((*shape, 2)) @ [1, 1j]).astype(np.complex64)
        for shape in ((outputs, inputs, 9), (*frames, inputs, 9))
    )
    expected = np.einsum("mkf,...kf->...mf", matrices, spectra)
    np.testing.assert_allclose(Mixer(matrices)(spectra), expected, atol=1e-5)
