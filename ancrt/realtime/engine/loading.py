"""Turns models and center points into the memory that the callback reads."""

import importlib
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ancrt import limits
from ancrt.errors import InputError
from ancrt.realtime.compiled.banks import DIRECT_TAPS, MOST_DIRECT_TAPS, Bank
from ancrt.realtime.compiled.filters import history, padded, reversed_taps, ring_length
from ancrt.realtime.compiled.fourier import bin_order
from ancrt.realtime.compiled.high_pass import HighPass
from ancrt.realtime.compiled.hum import Hum
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import Struct, aligned
from ancrt.realtime.engine import analysis
from ancrt.realtime.engine.allocation import filter_tables, most_delay
from ancrt.realtime.engine.analysis import Resolution
from ancrt.realtime.engine.messages import Layout, Model
from ancrt.realtime.engine.picking import Shelf
from ancrt.realtime.laws.parts import Law
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.realtime.state.centers import GIVEN
from ancrt.realtime.state.cleaning import CLEANING
from calibration.dsp.sensitivity import LEAST_RESOLUTION, sensitivity
from calibration.library.library import Library


def compile_law(algorithm: str) -> int:
    """Compile a law's `step`, and return its address."""
    return int(entry_point(_module(algorithm).step, "void(int64, int64, int64)").address)


@dataclass(frozen=True)
class Prepared:
    """A model in the form in which the callback reads it."""

    law: Law
    fields: dict[str, Any]
    """The values for the engine's record."""
    sensitivity: np.ndarray
    node_weights: np.ndarray
    sound_gains: np.ndarray
    """What the guard's survey takes for its `gains`."""

    def install(self, engine: Struct) -> None:
        """Give it to a silent engine, with the filters at zero. This is quick, and cannot fail."""
        if not engine["leakage"]:  # Then the drives' spectra have not been kept up.
            engine.buffers["drive_source"].buffers["spectra"][:] = 0
        engine.set(**self.fields)
        engine.set("centers", current=0, aims=0)
        # The analysis goes on while silent, so its tables are overwritten and never freed.
        engine.buffers["resolution"].buffers["sensitivity"][:] = self.sensitivity
        engine.buffers["gains"][:] = self.sound_gains
        engine.buffers["node_table"]["tuner"]["weight"] = self.node_weights
        # `strict` keeps the μ and α that it starts with, and these depend on this flag.
        engine.buffers["node_table"]["boosting"]["trained"] = False


def prepare(engine: Struct, layout: Layout, model: Model, resolution: Resolution) -> Prepared:
    """Do all that takes time, or can fail, in loading a model. The engine is left as it is."""
    _check(model, layout, engine["sample_rate"])
    algorithm, nodes, taps = ALGORITHMS[model.algorithm], layout.nodes, padded(layout.taps)
    weights = np.ones(len(model.secondary)) if model.weights is None else np.array(model.weights)
    law: Law = _module(model.algorithm).build(
        model.secondary, np.array(layout.node_references), weights
    )
    ring, length = ring_length(taps), model.secondary.shape[-1]
    if 8 * ring * len(law.routes) + 8 * law.models.size > limits.MAX_LAW_BYTES:
        raise InputError(
            f"{algorithm.label} with {nodes} nodes and {layout.references} references "
            f"needs over {limits.MAX_LAW_BYTES >> 20} MB. Use fewer nodes, references or taps."
        )
    bounds = sensitivity(model.secondary[: len(law.coupling)], law.coupling, resolution["size"])
    gain = bounds.gain
    if length > LEAST_RESOLUTION and not model.strict:
        own_gains = _band_gains(np.diagonal(model.secondary).T, resolution["size"])
        shares = bounds.weights * np.diagonal(law.coupling)
        gain = np.maximum(gain, (shares[:, None] * own_gains).max(axis=0))
    tables = np.array([gain, bounds.instability]) * law.references_per_node
    models, source = law.models.reshape(-1, length), engine.buffers["level_source"]
    # At the paper's size, `strict` does the sums of eq. 5 as they are written.
    direct_taps = MOST_DIRECT_TAPS if model.strict else DIRECT_TAPS
    fields = {
        **filter_tables(nodes, layout.taps),
        "resolution": resolution,
        "law_step": compile_law(model.algorithm),
        "law_errors": len(law.coupling),
        "models": Bank(source, models, law.routes[:, None], model.delay, direct_taps),
        "model_taps": padded(length),
        "delay": model.delay,
        "leakage": _leakage(engine, model),
        "filtered_ring": ring,
        "filtered_history": history(len(law.routes), ring),
        "deviation": aligned((nodes, law.filters_per_node, taps)),
        "filters_per_node": law.filters_per_node,
        "penalised": algorithm.penalised,
        "boosted": algorithm.boosted,
        "strict": model.strict,
        "crowding": model.crowding,
        "largest_gain": tables[0].max(),
        "loop_samples": model.delay + bounds.spread_samples + layout.taps / 4,
        "corner_weight": _corner_weight(tables[0], model.low_hz / engine["sample_rate"]),
    }
    sound_gains = _sound_gains(model, layout, engine.buffers["gains"].shape[1])
    ordered = tables[:, bin_order(resolution["size"])]
    return Prepared(law, fields, ordered, bounds.weights, sound_gains)


class Cleaning(Struct):
    """The high-pass and the notches that a model asks for."""

    def __init__(
        self, rows: int, low_hz: float, hum_hz: tuple[tuple[float, ...], ...], sample_rate: float
    ) -> None:
        lines = [[hz for hz in row if 0 < hz < sample_rate / 2] for row in hum_hz]
        self._hums = {row: Hum(hz, sample_rate) for row, hz in enumerate(lines) if hz}
        hums = aligned(rows, np.int64)
        hums[list(self._hums)] = [hum.address for hum in self._hums.values()]
        high_pass = HighPass(rows, low_hz, sample_rate) if low_hz else None
        super().__init__(CLEANING, hums=hums, high_pass=high_pass)


class Given(Struct):
    """Center points, (K, taps) or (K, J, taps), in the form in which the callback takes them."""

    def __init__(
        self,
        engine: Struct,
        layout: Layout,
        center: np.ndarray,
        aims: np.ndarray | None,
        library: Library | None,
        **fields: int,
    ) -> None:
        nodes, references, taps = layout.nodes, layout.references, layout.taps
        if center.shape not in ((nodes, taps), (nodes, references, taps)):
            raise InputError(
                f"The center points have the shape {center.shape}. This rig needs "
                f"{(nodes, taps)}, or {(nodes, references, taps)} with every reference."
            )
        own, cross = center, None
        self.cross = np.zeros((nodes, 0, taps), np.float32)
        """(K, J − 1, taps): the filters on `other_references`. It is empty if they are zero."""
        if center.ndim == 3:
            node, others = np.arange(nodes), other_references(layout)
            own, filters = center[node, layout.node_references], center[node[:, None], others]
            if filters.any():
                self.cross = filters
                routes = np.stack([np.arange(others.size).reshape(others.shape), others], axis=-1)
                source = engine.buffers["reference_source"]
                cross = Bank(source, filters.reshape(-1, taps), routes)
        shelf, aiming = None, None
        if library:
            shelf = Shelf(library, own, analysis.fft_size(taps))
            # The first entry is for a noise that fits none.
            aims = np.vstack([0 * library.aims[0], *library.aims])
        self._aims = aims if aims is not None and aims.any() else None
        if self._aims is not None:
            routes = np.column_stack([np.arange(nodes), layout.node_references])[:, None]
            aiming = Bank(engine.buffers["level_source"], self._aims, routes)
        super().__init__(
            GIVEN, own=reversed_taps(own), cross=cross, aims=aiming, shelf=shelf, **fields
        )

    def aims_at(self, entries: np.ndarray) -> np.ndarray | None:
        """Return the aims, (K, taps), of nodes that are at these entries."""
        if self._aims is None:
            return None
        return self._aims[(entries * len(entries) + np.arange(len(entries))) % len(self._aims)]


def other_references(layout: Layout) -> np.ndarray:
    """Return for each node the references that follow its own, in a circle: (K, J − 1)."""
    steps = np.arange(1, layout.references)
    return (np.array(layout.node_references)[:, None] + steps) % layout.references


def _module(algorithm: str) -> ModuleType:
    return importlib.import_module(f"ancrt.realtime.laws.{ALGORITHMS[algorithm].module}")


def _band_gains(paths: np.ndarray, size: int) -> np.ndarray:
    """Return the mean power gain of paths, (K, taps), across each bin of an FFT of `size`.

    A reverberant path has nulls far narrower than a bin. One that fell on a bin's own frequency
    would allow a μ at which a tone beside it diverges.
    """
    stride = -(-paths.shape[-1] // size) | 1
    power = np.abs(np.fft.fft(paths, size * stride)) ** 2
    bins = np.roll(power, stride // 2, axis=-1).reshape(len(paths), size, stride)
    return bins[:, : size // 2 + 1].mean(axis=-1)


def _sound_gains(model: Model, layout: Layout, size: int) -> np.ndarray:
    """Return each loudspeaker's power gain to all the real microphones, (K, size), in FFT order."""
    virtual = layout.nodes + np.array(layout.virtual_monitors, int)
    stride = -(-model.secondary.shape[-1] // size)
    power = sum(
        np.square(np.abs(fft.rfft(paths.astype(np.float32), size * stride)))
        for m, paths in enumerate(model.secondary)
        if m not in virtual
    )
    return np.asarray(ndimage.uniform_filter1d(power, 2 * stride + 1))[:, stride * bin_order(size)]


def _corner_weight(gain: np.ndarray, corner: float) -> float:
    """Return what a tone of unit power at the high-pass's corner adds to the load that bounds μ.

    `corner` is in cycles a sample.
    """
    if not corner:
        return 0.0
    size = 2 * (len(gain) - 1)
    spectral_peak, delay_samples = size / 3, 0.5 / corner
    return float(gain[: round(2 * corner * size) + 1].max() * spectral_peak * delay_samples)


def _leakage(engine: Struct, model: Model) -> Bank | None:
    """Build the bank from the drives to the references, if the model has any leakage."""
    if model.leakage is None or not model.leakage.any():
        return None
    references, nodes, taps = model.leakage.shape
    paths = np.arange(references * nodes).reshape(references, nodes)
    routes = np.stack([paths, paths % nodes], axis=-1)
    source = engine.buffers["drive_source"]
    return Bank(source, model.leakage.reshape(-1, taps), routes, model.delay)


def _check(model: Model, layout: Layout, sample_rate: float) -> None:
    """Refuse a model that does not fit the engine, because the callback trusts its sizes."""
    if not 0 <= model.delay <= most_delay(sample_rate):
        raise InputError(
            f"A delay of {model.delay} samples is over the limit of "
            f"{1000 * limits.MAX_DELAY_SECONDS:g} ms. Use a smaller buffer or latency."
        )
    longest = max(p.shape[-1] for p in (model.secondary, model.leakage) if p is not None)
    if longest > limits.MAX_MODEL_TAPS:
        raise InputError(
            f"A path model of {longest} taps is over the limit of {limits.MAX_MODEL_TAPS}. "
            "Use shorter paths, or a lower control rate."
        )
    if not 0 <= model.low_hz < sample_rate / 2:
        raise InputError(
            f"low_hz is {model.low_hz:g} Hz. Set it below {sample_rate / 2:g} Hz, which is half "
            "the control rate."
        )
    microphones, nodes = model.secondary.shape[:2]
    fits = (
        nodes == layout.nodes <= microphones <= nodes + len(layout.monitor_channels),
        model.leakage is None or model.leakage.shape[:2] == (layout.references, nodes),
        model.weights is None or len(model.weights) == microphones,
        len(model.hum_hz) <= len(layout.used_inputs),
    )
    if not all(fits):
        raise ValueError("The model was made for other channels than the engine has.")
