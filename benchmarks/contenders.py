"""What the speed benchmark times. Each contender returns the CPU seconds that its blocks took."""

import ctypes
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numba
import numpy as np

from ancrt.devices.virtual.noises import make_noise
from ancrt.devices.virtual.room import window_room
from ancrt.realtime.codes import Command
from ancrt.realtime.compiled.memory import aligned
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout, Model
from ancrt.simulation.run import run
from ancrt.simulation.scenario import Controller, Scenario
from calibration.dsp.paths import fit_length
from calibration.library.library import MOST_ENTRIES, Library

RATE, TAPS, MODEL_TAPS = 16000, 512, 256
SAMPLES = 12288
"""At the control rate, in one turn."""
HANDOVER_SAMPLES = 2048
"""A trainer hands over center points about this often."""
MU, ALPHA = 2e-5, 20.0


@cache
def library():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("bare.c"), Path(folder, "bare.so")
        options = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["gcc", *options, source, "-o", built], check=True)
        loaded = ctypes.CDLL(str(built))
    loaded.peak_rate.restype = ctypes.c_double
    return loaded


def peak_rate():
    return library().peak_rate(ctypes.c_float(0.5), ctypes.byref(ctypes.c_float()))


def _pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


def _inputs(frames, references, nodes):
    """The errors are quiet, as under control."""
    noise = np.random.default_rng(0).standard_normal((frames, references + nodes), np.float32)
    return noise * np.float32([0.03] * references + [0.003] * nodes)


def make_engine(nodes=6, references=1, ratio=1, taps=TAPS, internal=False):
    """With `internal`, the error microphones are the references too."""
    first = references if internal else 0
    layout = Layout(
        tuple(range(first, first + references)),
        tuple(range(references, references + nodes)),
        tuple(range(nodes)),
        tuple(k % references for k in range(nodes)),
        taps,
    )
    return Engine(layout, RATE * ratio, ratio)


def make_model(nodes=6, references=1, model_taps=MODEL_TAPS, leakage=False, **options):
    """The generated window, with a faint reverberation that fills the model."""
    paths = fit_length(window_room(nodes).secondary, model_taps)
    paths = paths + 1e-4 * np.random.default_rng(0).standard_normal(paths.shape)
    leaks = 0.01 * paths[:references] if leakage else None
    return Model("sb-wcfxlms", paths, 128, leaks, **options)


def full_library(nodes, taps):
    """The most entries that a library can have, all of which fit white noise."""
    centers = 0.003 * np.random.default_rng(0).standard_normal((MOST_ENTRIES, nodes, taps))
    spectra, ratios = np.ones((MOST_ENTRIES, nodes, 2049)), np.ones((MOST_ENTRIES, nodes, 2))
    names = tuple(map(str, range(MOST_ENTRIES)))
    return Library(names, centers, centers[..., :0], spectra, ratios, centers[0], RATE)


def callback(
    nodes=6,
    references=1,
    block=32,
    ratio=1,
    taps=TAPS,
    level=1.0,
    following=False,
    internal=False,
    picking=False,
    **model,
):
    """The whole audio callback, with guard and telemetry. `block` is at the control rate.

    With `following=True` it has center points on every reference, and new ones are handed over.
    With `picking=True` the nodes pick from a library.
    """
    engine = make_engine(nodes, references, ratio, taps, internal)
    engine.load(make_model(nodes, references, **model))
    inputs = _inputs(SAMPLES * ratio, references, nodes)
    outputs = np.zeros((block * ratio, nodes), np.float32)
    center = 0.003 * np.random.default_rng(0).standard_normal((nodes, references, taps))

    def stretch(signals):
        if following:
            engine.recenter(center, trained=True, handover=True)
        took = np.zeros(len(signals) // (block * ratio))
        addresses = map(ctypes.c_void_p, (engine.callback.address, engine.address))
        buffers = _pointer(signals), _pointer(outputs)
        library().time_callback(
            *addresses, signals.shape[1], *buffers, block * ratio, len(took), _pointer(took)
        )
        return took

    for _ in range(4):  # The guard learns how loud it is with control off.
        stretch(inputs * np.float32([1] * references + [10] * nodes))
    if picking:
        engine.recenter(0 * center[:, 0], trained=False, library=full_library(nodes, taps))
    engine.send(Command.FOLLOW, value=following)
    engine.send(Command.START)
    # Only the references are scaled: silent errors would stop the engine as dead microphones.
    scaled = inputs * np.float32([level] * references + [1] * nodes)

    def turn():
        took = np.hstack([stretch(part) for part in np.split(scaled, SAMPLES // HANDOVER_SAMPLES)])
        if not engine.read().engine["running"]:
            raise RuntimeError("the engine has stopped, so its time means nothing")
        return took

    return turn


def bare_c(nodes=6, block=32):
    state = aligned(library().rig_floats(nodes))
    state[:] = 0.01 * np.random.default_rng(0).standard_normal(len(state))
    inputs, outputs = _inputs(SAMPLES, 1, nodes), np.zeros((block, nodes), np.float32)

    def turn():
        took = np.zeros(SAMPLES // block)
        buffers = _pointer(inputs), _pointer(outputs)
        library().time_bare(_pointer(state), nodes, *buffers, block, len(took), _pointer(took))
        return took

    return turn


def direct_c():
    """Six nodes on all six references, with 2048 taps for each path and leak."""
    state = aligned(library().room_floats())
    state[:] = 0.001 * np.random.default_rng(0).standard_normal(len(state))
    inputs, outputs = _inputs(SAMPLES, 6, 6), np.zeros((32, 6), np.float32)

    def turn():
        took = np.zeros(SAMPLES // 32)
        buffers = _pointer(state), _pointer(inputs), _pointer(outputs)
        library().time_room(*buffers, len(took), _pointer(took))
        if not 0 < np.abs(outputs).max() < 1:
            raise RuntimeError("the C loop has diverged, so its time means nothing")
        return took

    return turn


def adafilt_leaky(nodes=6, block=32):
    from adafilt import FastBlockLMSFilter, FIRFilter

    models = [FIRFilter(p) for p in np.diagonal(fit_length(window_room(nodes).secondary, 256)).T]
    filters = [FastBlockLMSFilter(TAPS, block, 0.01, 0.9999, normalized=False) for _ in models]
    inputs = _inputs(64 * block, 1, nodes).astype(float).reshape(64, block, -1)

    def turn():
        took = []
        for signals in inputs:
            began = time.process_time()
            for k, (model, adaptive) in enumerate(zip(models, filters, strict=True)):
                adaptive.filt(signals[:, 0])
                adaptive.adapt(model(signals[:, 0]), signals[:, k + 1])
            took.append(time.process_time() - began)
        return np.array(took)

    return turn


def _room():
    room = window_room()
    return type(room)(fit_length(room.primary, TAPS), fit_length(room.secondary, MODEL_TAPS))


def strict_simulation(seconds):
    """All of it, from the scenario to the result."""
    scenario = Scenario(_room(), "band", seconds)

    def turn():
        began = time.process_time()
        result = run(scenario, Controller(mu=MU, alpha=ALPHA, strict=True))
        turn.final_db = result.anse_db[-1]
        return np.array([time.process_time() - began])

    return turn


def plain_simulation(seconds):
    """Only the loop: its noise is made beforehand."""
    room, noise = _room(), make_noise("band", RATE, 1, 0)
    source = np.pad(noise.read(seconds * RATE)[0].astype(float), (TAPS, 0))
    x = source + 0.01 * noise.rms * np.random.default_rng(0).standard_normal(len(source))
    paths = room.primary[:, 0, ::-1].copy(), room.secondary[..., ::-1].copy()

    def turn():
        began = time.process_time()
        turn.final_db = _plain_loop(source, x, *paths)
        return np.array([time.process_time() - began])

    return turn


@numba.njit(fastmath=True)
def _dot(a, b):
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@numba.njit(fastmath=True)
def _plain_loop(source, x, primary, secondary):
    """Table I in float64, with inner loops that vectorise. Returns the last second's ANSE."""
    nodes = len(primary)
    w, center = np.zeros((nodes, TAPS)), np.zeros((nodes, TAPS))
    y, filtered = np.zeros((nodes, len(x))), np.zeros((nodes, len(x)))
    best, summed, energy = np.full(nodes, np.inf), np.zeros(nodes), np.zeros((2, nodes))
    anse_db = 0.0
    for end in range(TAPS + 1, len(x) + 1):
        for k in range(nodes):
            y[k, end - 1] = _dot(w[k], x[end - TAPS : end])
            filtered[k, end - 1] = _dot(secondary[k, k], x[end - MODEL_TAPS : end])
        for k in range(nodes):
            e = d = _dot(primary[k], source[end - TAPS : end])
            for m in range(nodes):
                e -= _dot(secondary[k, m], y[m, end - MODEL_TAPS : end])
            weights, middle, window = w[k], center[k], filtered[k, end - TAPS : end]
            for i in range(TAPS):
                weights[i] += MU * e * window[i] + MU * ALPHA * (middle[i] - weights[i])
            summed[k] += 10 * np.log10(e * e + 1e-24)
            energy[0, k] += e * e
            energy[1, k] += d * d
        if (end - TAPS) % RATE == 0:
            for k in range(nodes):
                if summed[k] < best[k]:
                    center[k], best[k] = w[k], summed[k]
            anse_db = np.mean(10 * np.log10(energy[0] / energy[1]))
            summed[:] = 0
            energy[:] = 0
    return anse_db
