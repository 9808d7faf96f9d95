"""Everything that the callback knows, as records with named fields.

K counts nodes and J distinct references. The parts that have a record of their own, such as
`node.tuner`, are written only by the module of that name.
"""

from ancrt.realtime.compiled.convolution import sample_place
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    COUNT,
    FLAG,
    REAL,
    SAMPLE,
    Pointer,
    Record,
    floats,
    record_type,
    records,
)
from ancrt.realtime.state.card import CARD, INPUT
from ancrt.realtime.state.centers import CENTERS, NODE_CENTER
from ancrt.realtime.state.cleaning import HEALTH
from ancrt.realtime.state.guard import AUDIT, GUARD
from ancrt.realtime.state.node import BOOSTING, TUNER
from ancrt.realtime.state.picking import PICKING

FADE_SECONDS = 0.02
AMPLITUDE_FLOOR = 1e-12
POWER_FLOOR = AMPLITUDE_FLOOR**2
COMMAND_SLOTS = 1024
NOTICE_SLOTS = 4096

# Each counter has one writer, and a cache line of its own.
COMMANDS_SENT, COMMANDS_DONE, TICKS_DONE, NOTICES_SENT, CENTER_VERSION, LEASE_END = range(0, 48, 8)

ENGINE = record_type(
    # Sizes.
    nodes=COUNT,
    references=COUNT,
    reference_microphones=COUNT,  # the rest are errors less the loudspeakers' modelled sound
    microphones=COUNT,  # errors and monitors
    taps=COUNT,  # padded
    model_taps=COUNT,  # padded
    delay=COUNT,
    sample_rate=REAL,
    clock=COUNT,  # samples at the control rate since the stream opened
    # Tables and signals.
    node_table=ADDRESS,
    reference_table=ADDRESS,
    block=ADDRESS,  # (rows, TICK): this tick's signals, in the order of `Rows`
    heard=ADDRESS,  # (J, 2·TICK): the references with their leakage still in them
    levels=ADDRESS,  # (rows, TICK): see `level_row`
    cleaning=ADDRESS,  # 0 for none
    control=ADDRESS,  # (K, TICK): y of eq. 1
    reference_source=ADDRESS,  # the past of the references, as the control filters hear them
    level_source=ADDRESS,  # the past of their cleaned copies
    drive_source=ADDRESS,
    ramp=ADDRESS,  # 0, 1, 2 and so on, for two ticks
    scratch=ADDRESS,
    leakage=ADDRESS,  # a bank from the drives to the references; 0 for none
    end_tick=ADDRESS,
    # The control law.
    law_step=ADDRESS,
    law_errors=COUNT,  # microphones that it adapts to
    models=ADDRESS,  # a bank whose outputs are the filtered references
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
    crowding=REAL,  # all the nodes in the room, peers included, against this engine's
    following=FLAG,  # a trainer hands over center points while control runs
    centers=CENTERS,
    # Automatic μ and α.
    resolution=ADDRESS,  # the RESOLUTION that is wanted
    resolution_in_use=ADDRESS,  # and the one that the next four fields are from
    fft_size=COUNT,
    fft_tables=ADDRESS,
    sensitivity=ADDRESS,  # (2, fft_size): largest |λ| and −Re λ for a unit spectrum
    spectra=ADDRESS,  # (J, SPECTRA, fft_size): see `engine.analysis`
    largest_gain=REAL,
    loop_samples=REAL,
    corner_weight=REAL,  # turns power at the high-pass's corner into `corner_load`
    # Output.
    running=FLAG,  # Start was given, and neither Stop nor the guard has ended it
    active=FLAG,  # the law is being called: running, or still fading out
    generation=COUNT,  # of the orders that have been carried out
    frozen=FLAG,
    bypassed=FLAG,
    hears_virtual=FLAG,  # the virtual monitors' inputs are read
    limit=SAMPLE,
    fade_step=SAMPLE,
    limiter_release=SAMPLE,
    probe=ADDRESS,  # (probe_rows, probe_length); 0 for none
    probe_first=COUNT,
    probe_rows=COUNT,
    probe_length=COUNT,
    probe_clock=COUNT,
    probe_end=COUNT,  # the clock at which the probe has faded out
    probe_is_guarded=FLAG,  # it is meant to be quiet, and a trial ends it
    # The guard.
    guarded=FLAG,
    guard=GUARD,
    audit=AUDIT,
    input_table=ADDRESS,  # references, errors and monitors
    card=CARD,
    # Commands in and telemetry out.
    counters=ADDRESS,
    commands=ADDRESS,
    notices=ADDRESS,
    signals=ADDRESS,  # (signal_slots, 2, rows, TICK): the block, and its cleaned copy
    signal_slots=COUNT,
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
    overflowed=FLAG,
    limited_samples=COUNT,
    hold_until=COUNT,  # no gradient before this clock
    # What was asked for, which only `commands` writes.
    muted=FLAG,
    mu=REAL,  # or AUTO
    alpha=REAL,
    period_ticks=COUNT,
    # What `caution` keeps.
    caution=REAL,
    calm_seconds=REAL,
    tuner=TUNER,
    center=NODE_CENTER,
    boosting=BOOSTING,
    picking=PICKING,
)

REFERENCE = record_type(
    tick_power=REAL,
    tick_db=REAL,
    onset_level=SAMPLE,  # a larger sample begins a sudden noise
    fast_power=REAL,  # over about one FFT
    power=REAL,  # of the averaged spectrum
    usual_power=REAL,  # follows it slowly, to tell a pause by
    analyses=COUNT,  # spectra that have gone into the average
    strongest=REAL,  # largest |λ|
    unstable=REAL,  # largest −Re λ
    mean_eigenvalue=REAL,
    corner_load=REAL,  # |λ| times the delay that the high-pass adds, for sound near its corner
    signature_power=REAL,
    unlike_samples=COUNT,  # for how long the noise has been unlike its signature
    epoch=COUNT,  # counts changes of the noise
    reshaped_epoch=COUNT,  # the last one that changed its spectrum
    silent=FLAG,
    health=HEALTH,
)

RESOLUTION = record_type(size=COUNT, tables=ADDRESS, sensitivity=ADDRESS, spectra=ADDRESS)
"""What the analysis of the references needs for filters of one length."""

COMMAND = record_type(kind=COUNT, node=COUNT, value=REAL, address=ADDRESS, rows=COUNT, length=COUNT)
NOTICE = record_type(clock=COUNT, kind=COUNT, node=COUNT, value=REAL, best=REAL)

engine_at = records(ENGINE)
node_at = records(NODE)
reference_at = records(REFERENCE)
input_at = records(INPUT)
resolution_at = records(RESOLUTION)
command_at = records(COMMAND)
notice_at = records(NOTICE)


@inlined
def clock_at(engine: Record, index: int) -> int:
    """Return the clock at a sample of the present tick."""
    return (engine.clock & -TICK) + index


@inlined
def input_count(engine: Record) -> int:
    """Return how many rows of the block are inputs. The drives follow them."""
    return engine.references + engine.microphones


@inlined
def input_row(engine: Record, row: int) -> Pointer:
    """Return a row of the block. References come first, then errors, then monitors."""
    return floats(engine.block, row * TICK)


@inlined
def error_row(engine: Record, node: int) -> Pointer:
    """Return the row of a node's error. Past the last node come the monitors."""
    return input_row(engine, engine.references + node)


@inlined
def heard_row(engine: Record, row: int) -> Pointer:
    """Return an input as the card gave it, before any leakage was taken out."""
    return (
        floats(engine.heard, 2 * row * TICK) if row < engine.references else input_row(engine, row)
    )


@inlined
def level_row(engine: Record, row: int) -> Pointer:
    """Return a row of the block without hum and rumble, for levels and for adaptation."""
    copied = row < engine.references or engine.cleaning != 0
    return floats(engine.levels if copied else engine.block, row * TICK)


@inlined
def error_level_row(engine: Record, node: int) -> Pointer:
    """Return the `level_row` of a node's error. Past the last node come the monitors."""
    return level_row(engine, engine.references + node)


@inlined
def miss_row(engine: Record, node: int) -> Pointer:
    """Return what a node adapts to: its error, less any residual that its center point aims at."""
    if engine.centers.aims:
        return floats(engine.centers.misses, node * TICK)
    return error_level_row(engine, node)


@inlined
def drive_row(engine: Record, node: int) -> Pointer:
    """Return the row of what a node's loudspeaker plays."""
    return input_row(engine, input_count(engine) + node)


@inlined
def reference_place(engine: Record, reference: int, clock: int) -> int:
    return sample_place(engine.reference_source, reference, clock)


@inlined
def drive_place(engine: Record, node: int, clock: int) -> int:
    return sample_place(engine.drive_source, node, clock)


@inlined
def echo_samples(engine: Record) -> int:
    """Return for how many samples an output goes on being heard."""
    return engine.delay + engine.model_taps


@inlined
def has_peers(engine: Record) -> bool:
    """Say whether other programs run nodes in the same room."""
    return engine.crowding > 1
