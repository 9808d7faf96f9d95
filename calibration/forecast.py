"""What a rig can reach on a noise, and what limits it, before any sound is made."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from calibration.spectra import cross_spectrum, decibels, power, power_spectrum
from calibration.tuning import frequency_response
from calibration.wiener import ADVANCES_MS, Problem, Solution, control_signals

SPEED_OF_SOUND = 343.0
TONAL_BANDWIDTH_HZ = 60.0
WORTHWHILE_DB = 5.0
ROUGH_SHARE = 0.2
"""Of the residual. A calibration whose own error leaves more is what limits the rig."""
LONGEST_LEAD_SECONDS = 0.11


@dataclass(frozen=True)
class Forecast:
    """The best fixed filter's result on the noise that was heard."""

    anse_db: float
    node_db: tuple[float, ...]
    """Each node's residual against its disturbance."""
    coherence: float
    """Between references and errors, from 0 to 1, weighted by the noise's spectrum."""
    causality_margin_ms: float | None
    """How long the anti-noise arrives before the noise. Tones, which repeat, don't tell."""
    limit: str
    """One of "silence", "coherence", "output", "calibration", "latency", "layout" and "none"."""
    message: str


def forecast(problem: Problem, solution: Solution) -> Forecast:
    size = 1 << round(np.log2(problem.sample_rate / 4))
    references = problem.references[problem.node_references]
    own_errors = problem.disturbance[: len(references)]
    cross, coherence = cross_spectrum(references, own_errors, size)
    spectrum = power_spectrum(own_errors, size)
    weighted = float(np.mean((coherence * spectrum).sum(1) / (spectrum.sum(1) + 1e-300)))
    tonal = _bandwidth_hz(spectrum.sum(0), problem.sample_rate) < TONAL_BANDWIDTH_HZ
    margin = None
    if weighted > 0.1 and not tonal:
        margin = _margin_ms(problem, cross, coherence, spectrum, size)
    model_error = _model_error(problem, solution)
    node_db = decibels(10 ** (solution.reduction_db / 10) + model_error)
    anse_db = float(node_db.mean())
    rough = np.mean(model_error / 10 ** (node_db / 10)) > ROUGH_SHARE
    limit, message = _explain(solution, anse_db, weighted, margin, bool(rough))
    return Forecast(anse_db, tuple(node_db.tolist()), weighted, margin, limit, message)


def _model_error(problem: Problem, solution: Solution) -> np.ndarray | float:
    """What the calibration's own error leaves at each microphone, against its disturbance."""
    if problem.uncertainty is None:
        return 0.0
    size = 2 * (problem.uncertainty.shape[1] - 1)
    outputs = power_spectrum(control_signals(problem, solution.center), size)
    left = (problem.uncertainty * outputs).mean(axis=1).sum() / len(problem.disturbance)
    return left / (power(problem.disturbance) + 1e-300)


def _bandwidth_hz(spectrum: np.ndarray, sample_rate: float) -> float:
    """The width of the fewest bins that hold 95% of the power."""
    held = np.cumsum(np.sort(spectrum)[::-1])
    return float(np.searchsorted(held, 0.95 * held[-1])) * sample_rate / 2 / len(spectrum) / 1.5


def _margin_ms(
    problem: Problem, cross: np.ndarray, coherence: np.ndarray, spectrum: np.ndarray, size: int
) -> float:
    """The median over nodes of the primary's lead, from its phase against the own path's."""
    own = frequency_response(np.diagonal(problem.secondary).T, size)
    audible = spectrum / (spectrum + 1e-3 * spectrum.max(axis=1, keepdims=True) + 1e-300)
    lead = np.exp(1j * (np.angle(cross) - np.angle(own))) * coherence**2 * audible
    envelope = np.abs(fft.ifft(lead, size))
    longest = min(size // 2, int(LONGEST_LEAD_SECONDS * problem.sample_rate))
    lags = np.arange(-longest, longest)
    samples = np.median(lags[envelope[:, lags].argmax(axis=1)]) - problem.delay
    return float(1000 * samples / problem.sample_rate)


def _explain(
    solution: Solution, anse_db: float, coherence: float, margin_ms: float | None, rough: bool
) -> tuple[str, str]:
    curve = solution.advanced_db
    if coherence < 0.1 and anse_db > -0.5:
        return "silence", (
            "The references hear nothing that reaches the error microphones, so there is no noise "
            "to learn from. Turn the noise on, or move the references toward it."
        )
    if solution.limited:
        return "output", (
            "The output limit holds the result back. Turn the amplifiers up and calibrate again, "
            "or raise output_limit."
        )
    if rough and anse_db > -30:
        return "calibration", (
            "The calibration is too rough for more. Turn the noise off or raise probe_level, and "
            "calibrate again."
        )
    late = margin_ms is not None and margin_ms < 0
    if late and (curve[0] - curve.min() > WORTHWHILE_DB or curve.min() > -3) and anse_db > -25:
        assert margin_ms is not None
        enough = next(i for i, level in enumerate(curve) if level <= max(curve.min() + 3, -25))
        needed_ms = max(ADVANCES_MS[enough], -margin_ms)
        what = "only tones can be cancelled" if anse_db > -3 else "broadband noise is partly missed"
        return "latency", (
            f"The anti-noise arrives {-margin_ms:.1f} ms late, so {what}. Move the references "
            f"{needed_ms * SPEED_OF_SOUND / 1000:.1f} m upstream, or take {needed_ms:.1f} ms out "
            "of the round trip with a smaller buffer."
        )
    if coherence < 0.9 and anse_db > -15:
        return "coherence", (
            f"A node's reference explains only {100 * coherence:.0f}% of the noise at its error "
            "microphone. Move the references closer to the sources, and shield them from wind."
        )
    if anse_db > -10:
        return "layout", (
            "The loudspeakers cannot match this noise at all the microphones at once. Move each "
            "microphone closer to its loudspeaker, and check that they can play this low."
        )
    if margin_ms is None:
        return (
            "none",
            "The noise is tonal, so latency does not matter. Nothing holds this rig back.",
        )
    return "none", "Neither latency, coherence nor the output limit holds this rig back much."
