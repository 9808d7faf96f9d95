"""An examination in words, as one text that can be pasted into a bug report, and as JSON."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ancrt.rig.rig import Rig
from ancrt.tools.doctor.examination import Examination
from ancrt.tools.doctor.opening import made_up_taps
from ancrt.tools.doctor.trials import Trial

COLUMNS = ("Buffer", "Dropouts", "Worst callback", "Round trip", "Repeats", "Lead", "Verdict")
WIDTH = 96
_YES_NO = {True: "yes", False: "no", None: "-"}
# The folders of an absolute path, other than the system's /etc. They may hold spaces.
_FOLDERS = re.compile(
    r"""(?<![\w/\\])(?:[A-Za-z]:[\\/]|\\\\|/(?!etc/)(?=\S))(?:[^\\/\n'":()]*[\\/]+)*"""
)


def cells(trial: Trial) -> tuple[str, ...]:
    """Return a trial's entries for `COLUMNS`."""

    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    return (
        shown(trial.buffer_size, "{}"),
        shown(trial.dropouts, "{}"),
        shown(trial.worst_callback_ms, "{:.2f} ms"),
        shown(trial.round_trip_ms, "{:.1f} ms"),
        _YES_NO[trial.repeats],
        shown(trial.lead_m, "{:.1f} m"),
        trial.verdict,
    )


def advice(found: Examination) -> list[str]:
    """Return what to do about a rig's trials, the most important first."""
    best, tried = found.best, [trial for trial in found.trials if not trial.refusal]
    if found.error or not found.rig or not tried:
        return [str(found.error)] if found.error else []
    sentences = [_recommendation(found, found.rig)]
    if best and best.lead_m is not None and not found.rig.reference_microphones:
        sentences.append(
            "With no reference microphone only steady tones are cancelled, and they need no lead. "
            "A shorter round trip follows a wavering tone better."
        )
    elif best and best.lead_m is not None:
        sentences.append(
            f"To cancel broadband noise, a reference has to be {best.lead_m:.1f} m nearer to the "
            "source than the error microphone is. Tones need no lead."
        )
    if best and best.repeats is False:
        sentences.append(
            "The round trip differs from one opening to the next. Start measures it each time, "
            "and corrects the calibration."
        )
    if all(trial.round_trip_ms is None for trial in tried):
        sentences.append(
            "The first node's error microphone did not hear its loudspeaker, so the round trip is "
            "unknown. Check their channels, cables and gains."
        )
    return sentences


def text_report(found: Examination) -> str:
    """Return everything that was found, with no personal paths in it."""
    computer, audio = found.computer, found.computer.audio
    facts = [
        ("System", f"{computer.system}, {computer.cores} cores"),
        ("Versions", ", ".join(f"{name} {number}" for name, number in computer.versions.items())),
        ("PortAudio", audio.portaudio or "does not load"),
        ("Host APIs", ", ".join(audio.host_apis) or "none"),
        ("Real-time priority", _granted(audio.realtime_priority)),
    ]
    if audio.memory_locked is not None:
        facts.append(("Memory locking", _granted(audio.memory_locked)))
    devices = [
        (
            one.name,
            one.host_api,
            str(one.inputs),
            str(one.outputs),
            " ".join(map(str, one.sample_rates)),
        )
        for one in audio.devices
    ]
    heading = "Device", "Host API", "In", "Out", "Rates (Hz)"
    parts = [
        _facts(facts),
        _table([heading, *devices]) if devices else "No sound device was found.",
    ]
    if found.rig:
        parts.append(_facts(_rig_facts(found, found.rig)))
    if found.trials:
        parts.append(_table([COLUMNS, *map(cells, found.trials)]))
    refusals = [trial.refusal for trial in found.trials if trial.refusal]
    warnings = found.stream.warnings if found.stream else ()
    remarks = dict.fromkeys([*advice(found), *refusals, *warnings, *audio.problems])
    parts += [textwrap.fill(without_paths(remark), WIDTH) for remark in remarks]
    return without_paths("\n\n".join(["ancrt doctor", *parts])) + "\n"


def json_report(found: Examination) -> dict[str, Any]:
    """Return the findings as the object of `ancrt doctor --json`."""
    computer = asdict(found.computer)
    audio = computer.pop("audio")
    return _scrubbed(
        computer
        | audio
        | {
            "trials": [asdict(trial) | {"stable": trial.stable} for trial in found.trials],
            "recommended_buffer_size": found.recommended_buffer_size,
            "advice": advice(found),
        }
    ) | {"report": text_report(found)}


def without_paths(text: str) -> str:
    """Return the text with each absolute path cut down to its file's name."""
    home = Path.home()
    if home.name:  # A path that ends at the home folder would be cut down to the user's name.
        text = re.sub(rf"{re.escape(str(home))}\b", lambda _: "/~", text)
    return _FOLDERS.sub("", text)


def _recommendation(found: Examination, rig: Rig) -> str:
    best = found.best
    if rig.is_virtual:
        verdict = "keeps up with" if best else "is too slow for"
        return f"The virtual rig has no buffer to choose. This computer {verdict} it."
    if not found.adjustable:
        change = "It is stable, so try a smaller one" if best else "It is not stable, so raise it"
        return (
            f"The JACK server sets the buffer, which is {found.trials[0].buffer_size} frames. "
            f"{change} in the server's settings, and check again."
        )
    if not best:
        return (
            "No buffer size was stable. Close other programs, switch off power saving, and try "
            "a faster host API or fewer taps. An ASIO driver may take its size only from its panel."
        )
    if best.buffer_size == rig.audio.buffer_size:
        return f"Keep buffer_size = {best.buffer_size}: it is the smallest that was stable."
    return f"Use buffer_size = {best.buffer_size}, the smallest that was stable."


def _rig_facts(found: Examination, rig: Rig) -> list[tuple[str, str]]:
    control, stream = rig.control, found.stream
    asked = ", ".join(f"{key} = {value}" for key, value in rig.audio if value is not None)
    references, virtual = len(rig.reference_microphones), len(rig.virtual_monitors)
    size = f"nodes {len(rig.nodes)}, references {references}, monitors {len(rig.monitors)}"
    size += f" ({virtual} virtual)" if virtual else ""
    taps = made_up_taps(rig)
    paths = "the calibration's paths" if found.calibrated else f"made-up paths of {taps} taps"
    facts = [("Rig", size), ("Asked for", asked)]
    if stream:
        rates = f"at {stream.device_rate:g} Hz, with control at {stream.sample_rate:g} Hz"
        load = max(trial.load or 0 for trial in found.trials)
        law = f"{control.algorithm} with {control.taps} taps and {paths}"
        facts.append(("Opened", f"{stream.device} through {stream.host_api}, {rates}"))
        facts.append(("Load", f"{law}: at most {load:.0%} of a core"))
    return facts


def _granted(granted: bool | None) -> str:
    return {True: "granted", False: "refused", None: "unknown"}[granted]


def _facts(facts: Sequence[tuple[str, str]]) -> str:
    return "\n".join(
        textwrap.fill(value, WIDTH, initial_indent=f"{name:20}", subsequent_indent=" " * 20)
        for name, value in facts
    )


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _scrubbed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_scrubbed(item) for item in value]
    return without_paths(value) if isinstance(value, str) else value
