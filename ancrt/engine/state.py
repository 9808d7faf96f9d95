"""Everything that the callback knows, as records with named fields.

K counts nodes and J distinct references. `ADDRESS` fields point into buffers that `Engine` owns.
"""

from ancrt.compiled.filters import TICK, place
from ancrt.compiled.jit import inlined
from ancrt.compiled.memory import Pointer, Record, floats, record_type, records

ADDRESS, COUNT, FLAG, REAL, SAMPLE = "i8", "i8", "?", "f8", "f4"

FRAME = 8 * TICK
"""Samples between two looks by the guard."""
FADE_SECONDS = 0.02
COMMAND_SLOTS = 1024
NOTICE_SLOTS = 4096

# Each counter has one writer, and a cache line of its own.
COMMANDS_SENT, COMMANDS_DONE, TICKS_DONE, NOTICES_SENT, CENTER_VERSION = range(0, 40, 8)

ENGINE = record_type(
    # Sizes.
    nodes=COUNT,
    references=COUNT,
    taps=COUNT,  # padded
    model_taps=COUNT,  # padded
    delay=COUNT,
    sample_rate=REAL,
    clock=COUNT,  # samples at the control rate since the stream opened
    # Tables and signals.
    node_table=ADDRESS,
    reference_table=ADDRESS,
    block=ADDRESS,  # (J + 2K, TICK): this tick's references, errors and drives
    control=ADDRESS,  # (K, TICK): y of eq. 1
    ring=COUNT,
    reference_history=ADDRESS,
    drive_history=ADDRESS,
    scratch=ADDRESS,
    leakage=ADDRESS,  # (J, K, model_taps); 0 for none
    end_tick=ADDRESS,
    # The control law.
    law_filter=ADDRESS,
    law_step=ADDRESS,
    models=ADDRESS,
    filtered_ring=COUNT,
    filtered_history=ADDRESS,
    tap_mask=ADDRESS,  # (taps,): zero on the padding
    center=ADDRESS,  # (K, taps)
    home=ADDRESS,  # (K, taps): the center point that the node was given
    fallback=ADDRESS,  # (K, taps): the last center point that proved good
    deviation=ADDRESS,  # (K, filters_per_node, taps): w less the center point
    filters_per_node=COUNT,
    penalised=FLAG,
    boosted=FLAG,
    strict=FLAG,
    # Automatic μ and α.
    fft_size=COUNT,
    fft_tables=ADDRESS,
    sensitivity=ADDRESS,  # (2, fft_size): largest |λ| and −Re λ for a unit spectrum
    largest_gain=REAL,
    loop_samples=REAL,
    spectra=ADDRESS,  # (J, 2, fft_size): each reference's average, and its signature
    # Output.
    running=FLAG,  # Start was given, and neither Stop nor the guard has ended it
    active=FLAG,  # the law is being called: running, or still fading out
    start_clock=COUNT,
    frozen=FLAG,
    bypassed=FLAG,
    limit=SAMPLE,
    fade_step=SAMPLE,
    limiter_release=SAMPLE,
    probe=ADDRESS,  # (probe_rows, probe_length); 0 for none
    probe_first=COUNT,
    probe_rows=COUNT,
    probe_length=COUNT,
    probe_clock=COUNT,
    probe_end=COUNT,  # the clock at which the probe has faded out
    # The guard.
    guarded=FLAG,
    ducked=FLAG,
    quiet_frames=COUNT,
    suspect_frames=COUNT,
    trial_phase=COUNT,
    trial_frames=COUNT,
    audit_ticks=COUNT,  # between two audits
    shortfall_db=REAL,
    proven=FLAG,
    # The card.
    input_channels=COUNT,
    output_channels=COUNT,
    input_table=ADDRESS,  # J + K inputs, references first
    ratio=COUNT,
    phase=COUNT,  # card frames since the last control sample
    decimator=ADDRESS,
    decimator_taps=COUNT,
    interpolator=ADDRESS,  # (ratio, interpolator_taps)
    interpolator_taps=COUNT,
    card_history=ADDRESS,
    card_stride=COUNT,
    # Commands in and telemetry out.
    counters=ADDRESS,
    commands=ADDRESS,
    notices=ADDRESS,
    signals=ADDRESS,  # (signal_slots, J + 2K, TICK)
    signal_slots=COUNT,
    thread_function=ADDRESS,
    thread=ADDRESS,  # that runs the callback
    clock_function=ADDRESS,
    counts_per_frame=REAL,
    load=REAL,  # time in the callback against real time, over about a second
    peak_load=REAL,
    card_frames=COUNT,
    dropouts=COUNT,
)

NODE = record_type(
    reference=COUNT,
    speaker=COUNT,
    # What the law reads each sample.
    step=SAMPLE,  # μ
    leak=SAMPLE,  # μ·α
    onset=COUNT,  # the sample of this tick from which `step` is too large to use
    # Output.
    gain=SAMPLE,
    limiter_gain=SAMPLE,
    muted=FLAG,
    overflowed=FLAG,
    limited_samples=COUNT,
    hold_until=COUNT,  # no gradient before this clock
    recall_until=COUNT,  # gliding to the center point until this clock
    # Tuning.
    mu=REAL,  # as asked for, or AUTO
    alpha=REAL,
    mu_anchor=REAL,  # the reference's power when μ was set
    alpha_anchor=REAL,
    auto_mu=REAL,
    auto_alpha=REAL,
    mu_now=REAL,
    alpha_now=REAL,
    weight=REAL,  # evens out nodes whose own paths differ in gain
    stiffness=REAL,  # multiplies α; raised by each rollback
    least_stiffness=REAL,
    trained=FLAG,  # the center point was made for this noise
    adapting=FLAG,
    # Self-boosting.
    period_ticks=COUNT,
    elapsed_ticks=COUNT,
    judged_ticks=COUNT,
    error_sum_db=REAL,
    reference_sum_db=REAL,
    best_db=REAL,
    off_db=REAL,  # RNL against the reference with control off; infinite while unknown
    off_power=REAL,  # of the reference meanwhile
    off_sum_db=REAL,
    off_ticks=COUNT,
    previous_db=REAL,
    previous_deviation=REAL,
    rising_periods=COUNT,
    creeping_periods=COUNT,
    rolled_back=COUNT,  # doublings of α that can be taken back
    calm_periods=COUNT,
    steady_db=REAL,
    steady_periods=COUNT,
    lost_periods=COUNT,
    epoch=COUNT,
    center_updates=COUNT,
    # The guard: powers of the error and of the node's reference.
    frame_error=REAL,
    frame_reference=REAL,
    recent_error=REAL,
    recent_reference=REAL,
    off_error=REAL,
    off_reference=REAL,
    excuse=REAL,  # raises the off level for a while after an outside sound
    trial_error=REAL,
    trial_reference=REAL,
    previous_error=REAL,
    previous_reference=REAL,
    dead_frames=COUNT,
    audit_sum_db=REAL,
    audit_ticks=COUNT,
)

REFERENCE = record_type(
    tick_power=REAL,
    tick_db=REAL,
    onset_level=SAMPLE,
    fast_power=REAL,
    power=REAL,
    usual_power=REAL,
    analyses=COUNT,
    strongest=REAL,  # largest |λ|
    unstable=REAL,  # largest −Re λ
    mean_eigenvalue=REAL,
    signature_power=REAL,
    unlike_samples=COUNT,  # for how long the noise has been unlike its signature
    epoch=COUNT,  # counts changes of the noise
    reshaped_epoch=COUNT,  # the last one that changed its spectrum
    silent=FLAG,
)

INPUT = record_type(
    channel=COUNT,
    offset=SAMPLE,  # DC
    clipped_samples=COUNT,
    clipped_until=COUNT,  # the clock at which the last bad sample has left the filters
)

COMMAND = record_type(kind=COUNT, node=COUNT, value=REAL, address=ADDRESS, rows=COUNT, length=COUNT)
NOTICE = record_type(clock=COUNT, kind=COUNT, node=COUNT, value=REAL, best=REAL)

engine_at = records(ENGINE)
node_at = records(NODE)
reference_at = records(REFERENCE)
input_at = records(INPUT)
command_at = records(COMMAND)
notice_at = records(NOTICE)


@inlined
def clock_at(engine: Record, index: int) -> int:
    """The clock at a sample of the present tick."""
    return (engine.clock & -TICK) + index


@inlined
def input_row(engine: Record, row: int) -> Pointer:
    """References come first, then errors."""
    return floats(engine.block, row * TICK)


@inlined
def error_row(engine: Record, node: int) -> Pointer:
    return input_row(engine, engine.references + node)


@inlined
def drive_row(engine: Record, node: int) -> Pointer:
    return input_row(engine, engine.references + engine.nodes + node)


@inlined
def reference_place(engine: Record, reference: int, clock: int) -> int:
    return place(engine.reference_history, engine.ring, reference, clock)


@inlined
def drive_place(engine: Record, node: int, clock: int) -> int:
    return place(engine.drive_history, engine.ring, node, clock)


@inlined
def echo_samples(engine: Record) -> int:
    """How long an output goes on being heard."""
    return engine.delay + engine.model_taps
