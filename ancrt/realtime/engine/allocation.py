"""Builds the engine's record for a layout, with every buffer that lasts as long as the stream."""

import math
from typing import Any

import numpy as np

from ancrt import limits
from ancrt.realtime.codes import AUTO
from ancrt.realtime.compiled.banks import Source
from ancrt.realtime.compiled.filters import TICK, padded, reversed_taps
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import Struct, aligned
from ancrt.realtime.compiled.system import system_clock, thread_function
from ancrt.realtime.engine import analysis, block, resampling
from ancrt.realtime.engine.messages import Layout
from ancrt.realtime.guard.share import survey_fields
from ancrt.realtime.state import records
from ancrt.realtime.state.card import INPUT
from ancrt.realtime.state.guard import WATCHED

TELEMETRY_SECONDS = 2.0
LIMITER_RELEASE_SECONDS = 0.25


def most_delay(sample_rate: float) -> int:
    """Return the longest delay, in samples, that a model may have.

    A model cut from longer paths, or a simulated one, starts a little after its round trip.
    """
    return math.ceil(limits.MAX_DELAY_SECONDS * sample_rate) + TICK


def allocate(layout: Layout, card_rate: float, ratio: int, guarded: bool) -> Struct:
    """Build the record of an engine that is silent and has no law."""
    rate, nodes, references = card_rate / ratio, layout.nodes, layout.references
    rows, microphones = layout.rows.count, nodes + len(layout.monitor_channels)
    taps, size, delay = padded(layout.taps), analysis.fft_size(layout.taps), most_delay(rate)
    reach = delay + limits.MAX_MODEL_TAPS
    slots = 1 << math.ceil(math.log2(TELEMETRY_SECONDS * rate / TICK))
    reference_table = aligned(references, records.REFERENCE)
    reference_table["health"]["gain"] = 1
    engine = Struct(
        records.ENGINE,
        nodes=nodes,
        references=references,
        reference_microphones=references - len(layout.internal),
        microphones=microphones,
        crowding=1.0,
        sample_rate=rate,
        node_table=_node_table(layout, rate),
        reference_table=reference_table,
        block=aligned((rows + 1, TICK)),
        heard=aligned((references, 2 * TICK)),
        levels=aligned((rows, TICK)),
        control=aligned((nodes, TICK)),
        reference_source=Source(references, taps, taps),
        level_source=Source(references, reach, max(size, delay)),
        drive_source=Source(nodes, reach, delay),
        ramp=np.arange(2 * TICK, dtype=np.float32),
        scratch=aligned(TICK * TICK),
        end_tick=entry_point(block.end_tick, "void(int64)").address,
        deviation=aligned((nodes, 1, taps)),
        filters_per_node=1,
        resolution=analysis.Resolution(references, layout.taps),
        **filter_tables(nodes, layout.taps),
        limit=_float32_below(layout.output_limit),
        fade_step=1 / (records.FADE_SECONDS * rate) if guarded else 1,
        limiter_release=1 / (LIMITER_RELEASE_SECONDS * rate),
        guarded=guarded,
        commands=aligned(records.COMMAND_SLOTS, records.COMMAND),
        notices=aligned(records.NOTICE_SLOTS, records.NOTICE),
        signals=aligned((slots, 2, rows, TICK)),
        signal_slots=slots,
    )
    engine.set("guard", watched_table=aligned(microphones, WATCHED), off_level=1, ceiling=1)
    engine.set("guard", "survey", **survey_fields(microphones, nodes, rate))
    engine.set(
        "centers",
        fade_ticks=math.ceil(records.FADE_SECONDS * rate / TICK),
        leaving=aligned((nodes, taps)),
        added=aligned((nodes, 2 * TICK)),
        misses=aligned((nodes + 1, TICK)),
        aimed=aligned((nodes, 2 * TICK)),
    )
    _connect_card(engine, layout, card_rate, ratio)
    return engine


def filter_tables(nodes: int, taps: int) -> dict[str, Any]:
    """Return the engine's fields that depend on the filters' length, with the filters at zero."""
    tables = {name: aligned((nodes, padded(taps))) for name in ("center", "home", "fallback")}
    return {"taps": padded(taps), "tap_mask": reversed_taps(np.ones(taps)), **tables}


def _node_table(layout: Layout, sample_rate: float) -> np.ndarray:
    table = aligned(layout.nodes, records.NODE)
    table["reference"] = layout.node_references
    table["speaker"] = layout.speaker_channels
    table["mu"] = table["alpha"] = AUTO
    table["period_ticks"] = round(sample_rate / TICK)
    table["boosting"]["best_db"] = math.inf
    table["boosting"]["raised_by"] = 1
    table["caution"] = table["limiter_gain"] = table["tuner"]["weight"] = 1
    return table


def _connect_card(engine: Struct, layout: Layout, card_rate: float, ratio: int) -> None:
    """Give the engine its input channels, its resampling filters and the system's clock."""
    inputs = aligned(len(layout.used_inputs), INPUT)
    inputs["channel"] = layout.used_inputs
    inputs["virtual"][layout.rows.monitors][list(layout.virtual_monitors)] = True
    low_pass = resampling.low_pass(ratio)
    decimator = np.pad(low_pass, (0, -len(low_pass) % TICK))[::-1]
    interpolator = ratio * low_pass.reshape(-1, ratio).T[:, ::-1]
    stride = len(decimator) + (TICK + 1) * ratio
    clock_function, counts_per_second = system_clock()
    engine.set(input_table=inputs)
    engine.set(
        "card",
        rate=card_rate,
        input_channels=layout.input_channels,
        output_channels=layout.output_channels,
        ratio=ratio,
        decimator=np.array(decimator, np.float32),
        decimator_taps=len(decimator),
        interpolator=np.array(interpolator, np.float32, order="C"),
        interpolator_taps=interpolator.shape[1],
        card_history=aligned((len(inputs), stride)),
        card_stride=stride,
        thread_function=thread_function(),
        clock_function=clock_function,
        seconds_per_count=1 / counts_per_second,
    )


def _float32_below(limit: float) -> np.float32:
    """Round a limit down to a float32, so that rounding cannot let a sample past it."""
    value = np.float32(min(limit, float(np.finfo(np.float32).max)))
    return value if float(value) <= limit else np.nextafter(value, np.float32(0))
