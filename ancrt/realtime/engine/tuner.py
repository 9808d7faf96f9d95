"""A node's μ and α, from its own reference and constants of the calibration.

Let S(f) be the secondary paths, and P(f) the spectrum of a node's reference over `taps` samples.
The eigenvalues λ(f) of diag(S)ᴴ·S·P(f) say how fast each mode of the adaptation moves. The largest
sets a bound on μ. A mode whose eigenvalue has a negative real part diverges, unless α is above −Re
λ. The part that depends on S is tabulated at Start, and P is averaged over half a second in the
callback, so both values follow the noise's level and its spectrum. From zero:

- α = 2.5 · max(−Re λ), and at least 0.003 · max |λ|.
- μ = 0.35 / (max |λ| · (D + taps/4) + 8 · taps · mean |λ|).

D is the delay by which 90% of the energy of the nodes' own paths has arrived. The first term in μ
matters for tones, and the second for broadband noise. A node whose own path is stronger than the
others' gets a smaller μ and a larger α in proportion. The constants were chosen by simulation.

Peers make modes that this engine's paths do not show, so it assumes the worst. α is at least the
peers' share of the room's nodes times max |λ|, and boosting makes up for that. μ is multiplied by
the engine's own share of them.
"""

import math

from ancrt.realtime.codes import AUTO
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.engine.analysis import SETTLING_SECONDS
from ancrt.realtime.guard.caution import rests
from ancrt.realtime.guard.watch import pauses_adaptation
from ancrt.realtime.state.records import POWER_FLOOR

STEP = 0.35
"""The automatic μ is this much, divided by the load that the reference puts on the loop."""
MEAN_WEIGHT = 8.0
"""How much the mean eigenvalue counts beside the largest; it rules for broadband noise."""
ALPHA_MARGIN = 2.5
"""The automatic α is this many times the least that is stable."""
LEAST_ALPHA = 0.003
"""α is at least this share of the largest eigenvalue, for models that show no instability."""
TRAINED_STEP = 0.35
TRAINED_ALPHA = 4.0
"""A node with a trained center point multiplies μ by the factor above, and α by this one."""
SURGE = 3.0
"""A power this many times the average is an onset, whose spectrum is not known yet."""
TIMID = 300.0
"""A given μ or α this far from the automatic value leaves a node hardly adapting."""
MOST_LEAK = 0.25
RECALL_LEAK = 1 / 64
RECALL_SAMPLES = 512
"""A recalled node leaks toward its center point at the rate above, for this long."""


@inlined
def advise(engine: Record, node: Record, reference: Record) -> None:
    """Work out a node's automatic μ and α for its reference's present spectrum."""
    tuner = node.tuner
    load = reference.strongest * engine.loop_samples + reference.corner_load
    load += MEAN_WEIGHT * reference.mean_eigenvalue * engine.taps
    least = max(LEAST_ALPHA, 1 - 1 / engine.crowding)
    alpha = max(ALPHA_MARGIN * reference.unstable, least * reference.strongest)
    mu = STEP / (load * engine.crowding) if load > 0 else 0.0
    if node.boosting.trained:
        mu, alpha = mu * TRAINED_STEP, alpha * TRAINED_ALPHA
    tuner.auto_mu, tuner.auto_alpha = mu * tuner.weight, alpha / tuner.weight


@inlined
def release_anchors(node: Record, mu: bool, alpha: bool) -> None:
    """Let the given μ, or α, hold at the reference's present level from now on."""
    if mu:
        node.tuner.mu_anchor = 0.0
    if alpha:
        node.tuner.alpha_anchor = 0.0


@inlined
def _anchor(engine: Record, node: Record, power: float) -> None:
    """Fix the level at which given values hold, once there is a noise that they can be meant for.

    A value that is far too timid for the present level was meant for a louder noise, which is not
    on yet. It stays as given until that noise has come and settled.
    """
    tuner = node.tuner
    timid_mu = node.mu != AUTO and TIMID * node.mu * tuner.mu_anchor < tuner.auto_mu * power
    timid_alpha = node.alpha * power > TIMID * tuner.auto_alpha * tuner.alpha_anchor
    if (timid_mu and tuner.mu_anchor > 0) or (timid_alpha and tuner.alpha_anchor > 0):
        tuner.anchoring_until = engine.clock + int(SETTLING_SECONDS * engine.sample_rate)
    waiting = engine.clock < tuner.anchoring_until
    if waiting or tuner.mu_anchor <= POWER_FLOOR:
        tuner.mu_anchor = power
    if waiting or tuner.alpha_anchor <= POWER_FLOOR:
        tuner.alpha_anchor = power


@inlined
def tune(engine: Record, node: Record, reference: Record, clipped_until: int) -> None:
    """Set the step and the leak that the law uses during the next tick."""
    tuner = node.tuner
    if not (engine.strict and engine.running and tuner.auto_mu > 0):
        advise(engine, node, reference)
    mu = tuner.auto_mu if node.mu == AUTO else node.mu
    alpha = tuner.auto_alpha if node.alpha == AUTO else node.alpha
    calm = 1.0
    if not engine.strict:
        # A value that the user gave holds at the level at which it was given.
        power = reference.power + POWER_FLOOR
        _anchor(engine, node, power)
        if node.mu != AUTO:
            mu *= tuner.mu_anchor / power
        if node.alpha != AUTO:
            alpha *= power / tuner.alpha_anchor
        mu, alpha = mu / node.caution, alpha * node.caution
        if rests(node):
            mu = 0.0
        # An onset is treated as a tone at the rig's most sensitive frequency.
        surge = max(0.0, reference.fast_power - SURGE * reference.power)
        worst = surge * engine.largest_gain * engine.fft_size / 2
        calm = reference.strongest / (reference.strongest + worst + POWER_FLOOR)
    if not engine.penalised:
        alpha = 0.0
    tuner.mu_now, tuner.alpha_now = mu, alpha
    leak = min(mu * alpha, 1.0 if engine.strict else MOST_LEAK)

    paused = engine.frozen or engine.bypassed or node.muted or not engine.running
    paused = paused or pauses_adaptation(engine) or (reference.silent and not engine.strict)
    held = engine.clock < max(node.hold_until, clipped_until)
    tuner.adapting = not (paused or held or engine.clock < node.boosting.recall_until)
    node.step = mu * calm if tuner.adapting and math.isfinite(mu) else 0.0
    node.onset = TICK
    if engine.clock < node.boosting.recall_until:
        node.leak = RECALL_LEAK
    else:
        # While held, the leak goes on: it draws the filter back from the limiter.
        node.leak = 0.0 if paused else leak
