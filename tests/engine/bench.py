"""An engine on a bench: its callback is called by hand, with no room."""

import numpy as np

from ancrt.realtime.codes import Command
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout, Model

RATE = 16000


def make_engine(nodes=3, references=1, ratio=1, algorithm="sb-wcfxlms", leakage=False, **layout):
    defaults = {
        "reference_channels": tuple(range(references)),
        "error_channels": tuple(range(references, references + nodes)),
        "speaker_channels": tuple(range(nodes)),
        "node_references": tuple(k % references for k in range(nodes)),
        "taps": 100,
    }
    strict, guarded = layout.pop("strict", False), layout.pop("guarded", True)
    length, model = layout.pop("model_taps", 40), layout.pop("model", {})
    engine = Engine(Layout(**defaults | layout), RATE * ratio, ratio, guarded=guarded)
    random = np.random.default_rng(0)
    paths = random.normal(0, 0.15 * np.sqrt(40 / length), (nodes + references, nodes, length))
    leaks = 0.1 * paths[nodes:] if leakage else None
    engine.load(Model(algorithm, paths[:nodes], 20, leaks, strict, **model))
    return engine


def feed(engine, inputs, blocks=(32,), flags=0):
    """(frames, input channels) to (frames, output channels), in blocks of these sizes in turn."""
    inputs = np.ascontiguousarray(inputs, np.float32)
    outputs = np.full((len(inputs), engine.layout.output_channels), 7, np.float32)
    callback, done, turn = engine.callback.ctypes, 0, 0
    while done < len(inputs):
        size = min(blocks[turn % len(blocks)], len(inputs) - done)
        callback(
            inputs[done:].ctypes.data, outputs[done:].ctypes.data, size, 0, flags, engine.address
        )
        done, turn = done + size, turn + 1
    return outputs


def noise(engine, frames, seed=1, error_level=0.005):
    layout = engine.layout
    inputs = (
        np.random.default_rng(seed).standard_normal((frames, layout.input_channels)) * error_level
    )
    inputs[:, layout.reference_channels] *= 0.05 / error_level
    return inputs.astype(np.float32)


def start(engine, center=None):
    """Listen to a loud disturbance, so that the guard is content later, and start."""
    ratio = int(engine.read().engine["card"]["ratio"])
    feed(engine, noise(engine, 4096 * ratio, seed=0, error_level=0.05), (4096,))
    if center is not None:
        engine.recenter(center, trained=True)
    engine.send(Command.START)
    return engine


def passing(engine, gain=1.0):
    """Center points that copy the reference."""
    center = np.zeros((engine.layout.nodes, engine.layout.taps))
    center[:, 0] = gain
    return center
