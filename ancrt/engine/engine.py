"""Python's handle on the callback: it owns the memory, sends commands and reads telemetry."""

import importlib
import math
import time
from typing import Any

import numpy as np

from ancrt import limits
from ancrt.compiled.filters import TICK, history, padded, reversed_taps, ring_length
from ancrt.compiled.jit import entry_point
from ancrt.compiled.memory import address_of, aligned
from ancrt.compiled.system import system_clock, thread_function
from ancrt.engine import analysis, block, callback, resampling
from ancrt.engine.codes import AUTO, Command
from ancrt.engine.messages import Layout, Model, Telemetry
from ancrt.engine.rings import Counters, Reader
from ancrt.errors import InputError, RigError
from ancrt.laws.parts import Law
from ancrt.laws.registry import ALGORITHMS
from ancrt.state import records
from ancrt.state.card import INPUT
from ancrt.state.guard import WATCHED
from calibration.tuning import sensitivity

TELEMETRY_SECONDS = 2.0
LIMITER_RELEASE_SECONDS = 0.25


class Engine:
    """One thread drives this, while another runs `callback` with `address` as its user data.

    Offline, `guarded=False` leaves out the guard and the fades, as nobody is listening.
    """

    def __init__(
        self, layout: Layout, card_rate: float, ratio: int = 1, *, guarded: bool = True
    ) -> None:
        self.layout, self.sample_rate = layout, card_rate / ratio
        self._header = aligned(1, records.ENGINE)
        self._buffers: dict[str, np.ndarray] = {}
        self._lent: list[tuple[int, np.ndarray]] = []
        self._counters = Counters()
        self.address = address_of(self._header)
        # A model cut from longer paths, or a simulated one, starts a little after its round trip.
        self.most_delay = math.ceil(limits.MAX_DELAY_SECONDS * self.sample_rate) + TICK

        nodes, references = layout.nodes, layout.references
        microphones = nodes + len(layout.monitor_channels)
        rows, taps, size = (
            layout.rows.count,
            padded(layout.taps),
            analysis.fft_size(layout.taps),
        )
        ring = ring_length(max(size, self.most_delay + padded(layout.model_taps)))
        slots = 1 << math.ceil(math.log2(TELEMETRY_SECONDS * self.sample_rate / TICK))
        self._set(
            nodes=nodes,
            references=references,
            microphones=microphones,
            taps=taps,
            model_taps=padded(layout.model_taps),
            sample_rate=self.sample_rate,
            node_table=self._node_table(),
            reference_table=aligned(references, records.REFERENCE),
            block=aligned((rows + 1, TICK)),
            control=aligned((nodes, TICK)),
            ring=ring,
            reference_history=history(references, ring),
            drive_history=history(nodes, ring),
            scratch=aligned(TICK * TICK),
            end_tick=entry_point(block.end_tick, "void(int64)").address,
            tap_mask=reversed_taps(np.ones(layout.taps)),
            center=aligned((nodes, taps)),
            home=aligned((nodes, taps)),
            fallback=aligned((nodes, taps)),
            deviation=aligned((nodes, 1, taps)),
            filters_per_node=1,
            fft_size=size,
            fft_tables=analysis.fft_tables(size),
            sensitivity=aligned((2, size)),
            spectra=aligned((references, 2, size)),
            limit=_float32_below(layout.output_limit),
            fade_step=1 / (records.FADE_SECONDS * self.sample_rate) if guarded else 1,
            limiter_release=1 / (LIMITER_RELEASE_SECONDS * self.sample_rate),
            guarded=guarded,
            audit_ticks=round(self.sample_rate / TICK),
            counters=self._counters.values,
            commands=aligned(records.COMMAND_SLOTS, records.COMMAND),
            notices=aligned(records.NOTICE_SLOTS, records.NOTICE),
            signals=aligned((slots, rows, TICK)),
            signal_slots=slots,
        )
        self._set("guard", table=aligned(microphones, WATCHED))
        self._connect_card(card_rate, ratio)
        self._counters[records.LEASE_END] = np.iinfo(np.int64).max
        self._signals = Reader(self._buffers["signals"], self._counters, records.TICKS_DONE)
        self._notices = Reader(self._buffers["notices"], self._counters, records.NOTICES_SENT)

    @property
    def callback(self) -> Any:
        return entry_point(callback.callback, callback.SIGNATURE)

    @property
    def thread(self) -> int | None:
        """The handle of the thread that runs the callback; None until it has run."""
        return (
            int(self._header["card"]["thread"][0])
            if self._header["card"]["card_frames"][0]
            else None
        )

    @property
    def silent(self) -> bool:
        """Nothing is playing, and no command that is on its way could change that."""
        return self._settled() and not (self._header["active"][0] or self._header["probe"][0])

    def fall_silent(self, seconds: float) -> bool:
        """Wait at most this long for `silent`."""
        deadline = time.monotonic() + seconds
        while not self.silent and time.monotonic() < deadline:
            time.sleep(0.002)
        return self.silent

    def compile(self, algorithm: str) -> None:
        """Get the waiting done before a stream opens."""
        _compiled(self._build(algorithm, np.zeros((self.layout.nodes, self.layout.nodes, 1))))
        entry_point(callback.callback, callback.SIGNATURE)

    def load(self, model: Model) -> None:
        """Install a law, with its filters at zero. The callback reads neither while silent."""
        if not self.fall_silent(1.0):
            raise RuntimeError("A law can only be loaded while the engine is silent.")
        if model.delay > self.most_delay:
            raise InputError(
                f"A delay of {model.delay} samples is over the limit of "
                f"{1000 * limits.MAX_DELAY_SECONDS:g} ms. Use a smaller buffer or latency."
            )
        algorithm, layout = ALGORITHMS[model.algorithm], self.layout
        law = self._build(model.algorithm, model.secondary)
        taps, size = padded(layout.taps), analysis.fft_size(layout.taps)
        ring = ring_length(taps)
        if 8 * ring * law.filtered_rows > limits.MAX_LAW_BYTES:
            raise InputError(
                f"{algorithm.label} with {layout.nodes} nodes and {layout.references} references "
                f"needs over {limits.MAX_LAW_BYTES >> 20} MB. Use fewer nodes, references or taps."
            )
        bounds = sensitivity(model.secondary, law.coupling, size)
        tables = np.array([bounds.gain, bounds.instability]) * law.references_per_node
        # The analysis goes on while silent, so its tables are overwritten and never freed.
        self._buffers["sensitivity"][:] = tables[:, analysis.bin_order(size)]
        self._buffers["node_table"]["tuner"]["weight"] = bounds.weights
        leaks = model.leakage is not None and model.leakage.any()
        self._set(
            **_compiled(law),
            models=reversed_taps(law.models),
            delay=model.delay,
            leakage=reversed_taps(np.asarray(model.leakage)) if leaks else 0,
            filtered_ring=ring,
            filtered_history=history(law.filtered_rows, ring),
            center=aligned((layout.nodes, taps)),
            home=aligned((layout.nodes, taps)),
            fallback=aligned((layout.nodes, taps)),
            deviation=aligned((layout.nodes, law.filters_per_node, taps)),
            filters_per_node=law.filters_per_node,
            penalised=algorithm.penalised,
            boosted=algorithm.boosted,
            strict=model.strict,
            decay_samples=model.decay_samples,
            largest_gain=tables[0].max(),
            loop_samples=model.delay + bounds.spread_samples + layout.taps / 4,
        )

    def send(self, kind: Command, node: int = -1, value: float = 0.0) -> None:
        """Queue a command for one node, or for all. It takes effect at the next tick."""
        self._send(kind, node, value)

    @property
    def free_command_slots(self) -> int:
        waiting = self._counters[records.COMMANDS_SENT] - self._counters[records.COMMANDS_DONE]
        return records.COMMAND_SLOTS - waiting

    def lease(self, seconds: float) -> None:
        """Allow sound for this much longer. Zero fades out at once, however full the ring is.

        An engine that was never given a lease needs none.
        """
        end = int(self._header["clock"][0]) + round(seconds * self.sample_rate) if seconds else -1
        self._counters[records.LEASE_END] = end

    def recenter(self, center: np.ndarray, trained: bool) -> None:
        """Glide to these center points, (K, taps)."""
        self._send(Command.RECENTER, -1, trained, reversed_taps(center))

    def play(self, probe: np.ndarray, first_node: int = 0) -> None:
        """Add (loudspeakers, samples) to the outputs of consecutive nodes."""
        self._send(Command.PROBE, first_node, 0.0, np.array(probe, np.float32, order="C"))

    def forget_signals(self) -> None:
        """Offline only: start again from silence, as the paper's simulations do."""
        self._buffers["reference_history"][:] = 0

    def read(self) -> Telemetry:
        settled = self._settled()
        first_tick, ticks = self._signals.read()
        return Telemetry(
            first_tick * TICK,
            ticks.transpose(1, 0, 2).reshape(ticks.shape[1], -1),
            self._notices.read()[1],
            self._signals.lost * TICK,
            settled,
            self._header.copy()[0],
            *(self._buffers[f"{name}_table"].copy() for name in ("node", "reference", "input")),
        )

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """The control filters and their center points, each (K, taps)."""
        for _ in range(1000):  # Bounded, as a callback can die halfway through an edit.
            version = self._counters[records.CENTER_VERSION]
            center = self._buffers["center"].copy()
            weights = center + self._buffers["deviation"][:, 0]
            if version % 2 == 0 and version == self._counters[records.CENTER_VERSION]:
                break
        taps = self.layout.taps
        return weights[:, ::-1][:, :taps], center[:, ::-1][:, :taps]

    def _build(self, algorithm: str, secondary: np.ndarray) -> Law:
        module = importlib.import_module(f"ancrt.laws.{ALGORITHMS[algorithm].module}")
        return module.build(secondary, np.array(self.layout.node_references))

    def _settled(self) -> bool:
        return self._counters[records.COMMANDS_DONE] == self._counters[records.COMMANDS_SENT]

    def _send(self, kind: Command, node: int, value: float, data: np.ndarray | None = None) -> None:
        sent, done = self._counters[records.COMMANDS_SENT], self._counters[records.COMMANDS_DONE]
        if sent - done >= records.COMMAND_SLOTS:
            raise RigError("The audio stream takes no commands. Check the device, and reconnect.")
        playing = self._header["probe"][0]
        self._lent = [(n, a) for n, a in self._lent if n >= done or address_of(a) == playing]
        lent: tuple[int, ...] = (0, 0, 0)
        if data is not None:
            self._lent.append((sent, data))
            lent = (address_of(data), *data.shape)
        self._buffers["commands"][sent % records.COMMAND_SLOTS] = (kind, node, value, *lent)
        self._counters[records.COMMANDS_SENT] = sent + 1

    def _set(self, part: str = "", /, **fields: Any) -> None:
        """Fill in fields of the engine's record, or of a part of it, and keep the buffers alive."""
        record = self._header[part] if part else self._header
        for name, value in fields.items():
            is_buffer = isinstance(value, np.ndarray)
            record[name] = address_of(value) if is_buffer else value
            if is_buffer:
                self._buffers[name] = value

    def _node_table(self) -> np.ndarray:
        table = aligned(self.layout.nodes, records.NODE)
        table["reference"] = self.layout.node_references
        table["speaker"] = self.layout.speaker_channels
        table["mu"] = table["alpha"] = AUTO
        table["period_ticks"] = round(self.sample_rate / TICK)
        boosting = table["boosting"]
        boosting["best_db"] = boosting["off_db"] = math.inf
        boosting["alpha_scale"] = table["least_alpha_scale"] = 1
        table["limiter_gain"] = table["tuner"]["weight"] = 1
        return table

    def _connect_card(self, card_rate: float, ratio: int) -> None:
        layout = self.layout
        inputs = aligned(len(layout.used_inputs), INPUT)
        inputs["channel"] = layout.used_inputs
        low_pass = resampling.low_pass(ratio)
        decimator = np.pad(low_pass, (0, -len(low_pass) % TICK))[::-1]
        interpolator = ratio * low_pass.reshape(-1, ratio).T[:, ::-1]
        stride = len(decimator) + (TICK + 1) * ratio
        clock_function, counts_per_second = system_clock()
        self._set(input_table=inputs)
        self._set(
            "card",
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
            counts_per_frame=counts_per_second / card_rate,
        )


def _compiled(law: Law) -> dict[str, int]:
    return {
        "law_filter": entry_point(law.filter_references, "void(int64)").address,
        "law_step": entry_point(law.step, "void(int64, int64, int64)").address,
    }


def _float32_below(limit: float) -> np.float32:
    """Rounding must not let a sample past the limit."""
    value = np.float32(min(limit, float(np.finfo(np.float32).max)))
    return value if float(value) <= limit else np.nextafter(value, np.float32(0))
