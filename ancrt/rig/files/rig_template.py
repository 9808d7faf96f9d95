"""The text of a new rig file, with a comment on every key."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.files.rig_check import REPEATED, TABLES
from ancrt.rig.rig import SCENES

_HEADING = """\
# An ancrt rig. Channels count from 1. File names are relative to this file.
# To use an optional key, remove the # before it.
"""

_COMMENTS = {
    "audio": {
        "device": 'part of a name that `ancrt devices` lists, or "virtual"',
        "output_device": "a separate playback device; discouraged, as two clocks drift",
        "host_api": "part of a name: ASIO, WASAPI, Core Audio, ALSA or JACK",
        "sample_rate": "the card's rate in Hz",
        "buffer_size": "frames per callback; fewer give less delay and more dropouts",
        "exclusive": "take the card for ourselves, where the host API can",
    },
    "control": {
        "algorithm": ", ".join(ALGORITHMS),
        "sample_rate": "the rate of control in Hz",
        "taps": 'of each control filter; "auto" suits the room and the noise',
        "model_taps": 'of each path model, after the bulk delay; "auto" measures the room',
        "mu": 'the step size: "auto", or the plain μ',
        "alpha": 'the pull towards the center point: "auto", or the plain α',
        "period": "T, the seconds between chances to move the center point",
        "center": '"following", "pretrained", "zero", or a saved file or library',
        "output_limit": "the largest output sample, of full scale",
        "probe_level": "RMS of the calibration noise, of full scale",
        "strict": "true runs the published equations alone",
        "references": 'those that a node\'s center point uses: "all", or its "own"',
        "low_hz": "the lowest frequency to control; else what the loudspeakers can play",
        "high_hz": "the highest, likewise",
        "probing": "false never plays a probe under control, nor measures paths again",
        "peers": "nodes that share the room, and that other programs run",
    },
    "node": {
        "reference": "its input, which nodes may share; with none, only tones are cancelled",
        "error": "input of the error microphone",
        "speaker": "output to the loudspeaker",
        "name": "a label for this node",
        "mu": "this node's own μ",
        "alpha": "this node's own α",
        "period": "this node's own T",
        "full_scale_spl": "the dB SPL at which the error input reads 0 dBFS",
        "weight": "how much its error microphone counts; 0 leaves it all to the monitors",
    },
    "monitor": {
        "input": "of a microphone that belongs to no node",
        "name": "a label for this place",
        "weight": "0 only watches, and 1 counts in training as an error does",
        "full_scale_spl": "the dB SPL at which this input reads 0 dBFS",
        "virtual": "true if it is there only while calibrating, and estimated afterwards",
    },
    "virtual": {
        "noise": '"machine", "tones:300,400", "band:200-600", "off" or a file',
        "level_db": "RMS of the noise at the reference, in dBFS",
        "latency": "the round trip in samples",
        "feedback": "gain from the loudspeakers to the references",
        "sources": "independent noise sources",
        "primary": "a file of measured primary paths",
        "secondary": "a file of measured secondary paths",
        "seed": "of the random numbers",
        "realtime": "false runs as fast as it can",
        "reverberation": "the room's reverberation time in seconds",
        "scene": "; ".join(f"{room}: {', '.join(names)}" for room, names in SCENES.items()),
        "room": 'an open "window" with many nodes, or a "seat" whose monitors are the ears',
        "distortion": "of the loudspeakers at 100 Hz; small ones have about 0.03",
        "primary_variable": "its name in that file, if there are several",
        "primary_axes": "their order in that file",
        "primary_rate": "that file's rate in Hz",
        "primary_lead_in_ms": "to cut from the start of those paths",
        "secondary_lead_in_ms": "likewise",
        "secondary_variable": "as for the primary paths",
        "secondary_axes": "likewise",
        "secondary_rate": "likewise",
    },
}

# For the keys that have no default to show.
_EXAMPLES = {
    "reference": 5,
    "output_device": "Speakers",
    "host_api": "ASIO",
    "sample_rate": 48000,
    "buffer_size": 64,
    "name": "top left",
    "mu": "auto",
    "alpha": "auto",
    "period": 1.0,
    "full_scale_spl": 120.0,
    "primary": "primary.mat",
    "secondary": "secondary.mat",
    "low_hz": 100.0,
    "high_hz": 800.0,
    "scene": "places",
    "primary_variable": "P",
    "primary_axes": "mic,source,tap",
    "primary_rate": 48000,
    "primary_lead_in_ms": 0.0,
    "secondary_lead_in_ms": 0.0,
    "secondary_variable": "S",
    "secondary_axes": "mic,speaker,tap",
    "secondary_rate": 48000,
}


def new_text(tables: Mapping[str, Any], version: int) -> str:
    """Return the text of a rig file. `tables` hold every key, and None where it is unset."""
    blocks = [f"{_HEADING}\n{_commented(f'format = {version}', 'of this file; leave it as it is')}"]
    blocks += [_table(f"[{name}]", name, tables[name]) for name in ("audio", "control")]
    blocks += [
        _table(f"[[{name}]]", name, values, examples=index == 0)
        for name in REPEATED
        for index, values in enumerate(tables[name])
    ]
    header = _commented("[virtual]", 'applies when the device is "virtual"')
    blocks.append(_table(header, "virtual", tables["virtual"]))
    return "\n\n".join(blocks) + "\n"


def _table(header: str, name: str, values: Mapping[str, Any], examples: bool = True) -> str:
    lines = [header]
    for key in TABLES[name].model_fields:
        if values[key] is not None:
            line = f"{key} = {tomlkit.item(values[key]).as_string()}"
        elif examples and key in _EXAMPLES:
            line = f"# {key} = {tomlkit.item(_EXAMPLES[key]).as_string()}"
        else:
            continue
        lines.append(_commented(line, _COMMENTS[name].get(key, "")))
    return "\n".join(lines)


def _commented(line: str, comment: str) -> str:
    return f"{line:<29} # {comment}" if comment else line
