"""A node's μ and α, from its own reference and constants of the calibration.

docs/algorithms.md derives the rules.
"""

import math

from ancrt.compiled.filters import TICK
from ancrt.compiled.jit import inlined
from ancrt.compiled.memory import Record
from ancrt.engine.analysis import POWER_FLOOR
from ancrt.engine.codes import AUTO

STEP = 0.35
MEAN_WEIGHT = 8.0
"""How much the mean eigenvalue counts beside the largest; it rules for broadband noise."""
ALPHA_MARGIN = 2.5
LEAST_ALPHA = 0.003
"""Of the largest eigenvalue, for rigs whose model shows no instability."""
TRAINED_STEP = 0.35
TRAINED_ALPHA = 4.0
SURGE = 3.0
"""A power this many times the average is an onset, whose spectrum is not known yet."""
MOST_STIFFNESS = 64.0
"""A node that has got here only does harm by adapting, and rests until the noise changes."""
MOST_LEAK = 0.25
RECALL_LEAK = 1 / 64
RECALL_SAMPLES = 512


@inlined
def advise(engine: Record, node: Record, reference: Record) -> None:
    """The automatic values at the reference's present spectrum."""
    load = reference.strongest * engine.loop_samples
    load += MEAN_WEIGHT * reference.mean_eigenvalue * engine.taps
    alpha = max(ALPHA_MARGIN * reference.unstable, LEAST_ALPHA * reference.strongest)
    mu = STEP / load if load > 0 else 0.0
    if node.trained:
        mu, alpha = mu * TRAINED_STEP, alpha * TRAINED_ALPHA
    node.auto_mu, node.auto_alpha = mu * node.weight, alpha / node.weight


@inlined
def tune(engine: Record, node: Record, reference: Record, clipped_until: int) -> None:
    """Set the step and the leak that the law uses during the next tick."""
    if not (engine.strict and engine.running and node.auto_mu > 0):
        advise(engine, node, reference)
    mu = node.auto_mu if node.mu == AUTO else node.mu
    alpha = node.auto_alpha if node.alpha == AUTO else node.alpha
    calm = 1.0
    if not engine.strict:
        # A value that the user gave holds at the level at which it was given.
        power = reference.power + POWER_FLOOR
        if node.mu_anchor <= POWER_FLOOR:
            node.mu_anchor = power
        if node.alpha_anchor <= POWER_FLOOR:
            node.alpha_anchor = power
        if node.mu != AUTO:
            mu *= node.mu_anchor / power
        if node.alpha != AUTO:
            alpha *= power / node.alpha_anchor
        mu, alpha = mu / node.stiffness, alpha * node.stiffness
        if node.stiffness >= MOST_STIFFNESS:
            mu = 0.0
        # An onset is treated as a tone at the rig's most sensitive frequency.
        surge = max(0.0, reference.fast_power - SURGE * reference.power)
        worst = surge * engine.largest_gain * engine.fft_size / 2
        calm = reference.strongest / (reference.strongest + worst + POWER_FLOOR)
    if not engine.penalised:
        alpha = 0.0
    node.mu_now, node.alpha_now = mu, alpha
    leak = min(mu * alpha, 1.0 if engine.strict else MOST_LEAK)

    paused = engine.frozen or engine.bypassed or node.muted or not engine.running
    paused = paused or engine.suspect_frames > 0 or (reference.silent and not engine.strict)
    held = engine.clock < max(node.hold_until, clipped_until)
    node.adapting = not (paused or held or engine.clock < node.recall_until)
    node.step = mu * calm if node.adapting and math.isfinite(mu) else 0.0
    node.onset = TICK
    if engine.clock < node.recall_until:
        node.leak = RECALL_LEAK
    else:
        # While held, the leak goes on: it draws the filter back from the limiter.
        node.leak = 0.0 if paused else leak
