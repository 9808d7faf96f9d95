"""Saving, loading and exporting a calibration."""

import json
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.atomic import replacing
from ancrt.rig.files.npz import Archive, open_archive, save_archive
from ancrt.rig.files.source import describe_shape
from calibration.ears.lessons import MOST_LESSONS, MOST_STAYING, lesson_bins
from calibration.result import MONITOR_ARRAYS, Calibration, Finding, Lessons, references_of

FORMAT = 1
REQUIRED_KEYS = frozenset({"format", "sample_rate", "secondary", "delay"})

_FREQUENCIES = 129
_FINDINGS = TypeAdapter(tuple[Finding, ...])


def save_calibration(calibration: Calibration, path: str | Path) -> None:
    """Write a calibration as a NumPy archive, under exactly the name `path`."""
    arrays = {field.name: getattr(calibration, field.name) for field in fields(calibration)}
    arrays["findings"] = json.dumps([asdict(found) for found in calibration.findings], default=int)
    if len(calibration.monitor_inputs) == 0:
        arrays = {name: one for name, one in arrays.items() if not name.startswith("monitor_")}
    lessons = arrays.pop("lessons")
    if len(lessons.monitors):
        parts = np.stack([lessons.spectra.real, lessons.spectra.imag], axis=-1)
        arrays |= {"lesson_inputs": lessons.inputs, "lesson_monitors": lessons.monitors}
        arrays["lesson_spectra"] = parts.astype(np.float32)
    if calibration.leakage_uncertainty.size == 0:
        del arrays["leakage_uncertainty"]
    save_archive(path, {"format": FORMAT, **arrays})


def load_calibration(path: str | Path) -> Calibration:
    """Read a calibration. What the file leaves out is as in `calibration_from_paths`."""
    with open_archive(path, "a calibration") as archive:
        archive.check_format(FORMAT)
        count = range(1, limits.MAX_NODES + 1)
        secondary = archive.finite("secondary", (count, count, range(1, limits.MAX_PATH_TAPS + 1)))
        nodes, speakers, taps = secondary.shape
        if speakers != nodes:
            raise archive.refusal(f"it has {nodes} microphones and {speakers} loudspeakers")
        arrays: dict[str, Any] = _optional_arrays(archive, nodes, taps)
        stored = archive.names
        if "monitor_paths" in stored:
            arrays |= _monitors(archive, {"secondary": secondary, **arrays})
        rate = archive.number("sample_rate", limits.MIN_SAMPLE_RATE, limits.MAX_SAMPLE_RATE)
        monitors = len(arrays.get("monitor_inputs", ()))
        return Calibration(
            sample_rate=rate,
            lessons=_lessons(archive, monitors, rate) if "lesson_spectra" in stored else Lessons(),
            delay=archive.integer("delay", 0, limits.MAX_PATH_TAPS),
            secondary=secondary if secondary.dtype.kind == "f" else secondary.astype(float),
            device=archive.text("device") if "device" in stored else "",
            device_rate=(
                archive.number("device_rate", 0, limits.MAX_SAMPLE_RATE)
                if "device_rate" in stored
                else 0.0
            ),
            findings=_findings(archive, nodes) if "findings" in stored else (),
            **arrays,
        )


def calibration_from_paths(
    secondary: np.ndarray, sample_rate: float, delay: int = 0
) -> Calibration:
    """Make a calibration of paths, (microphones, loudspeakers, taps), that were measured elsewhere.

    It has no device, routing or figures of quality.
    """
    secondary = np.asarray(secondary, float)
    if secondary.ndim != 3 or secondary.shape[0] != secondary.shape[1] or secondary.size == 0:
        raise InputError(
            f"The secondary paths are {describe_shape(secondary.shape)}. Give microphone × "
            "loudspeaker × tap, with as many microphones as loudspeakers."
        )
    if not np.isfinite(secondary).all():
        raise InputError("The secondary paths hold NaN or infinity. Measure them again.")
    nodes, _, taps = secondary.shape
    return Calibration(
        sample_rate=float(sample_rate),
        delay=int(delay),
        secondary=secondary,
        device="",
        device_rate=0.0,
        findings=(),
        lessons=Lessons(),
        **_default_arrays(nodes, taps),
    )


def with_monitors(calibration: Calibration, inputs: list[int], paths: np.ndarray) -> Calibration:
    """Add paths (monitors, loudspeakers, taps) from elsewhere, to the monitors on `inputs`."""
    unknown = {
        name: np.full((len(inputs), *getattr(calibration, like).shape[1:]), np.nan)
        for name, like in MONITOR_ARRAYS.items()
    }
    arrays: dict[str, Any] = unknown | {"monitor_inputs": np.array(inputs), "monitor_paths": paths}
    return replace(calibration, **arrays)


def whole_paths(calibration: Calibration) -> np.ndarray:
    """Return the paths as (microphones, loudspeakers, delay + taps), with leading zeros."""
    return np.pad(calibration.secondary, ((0, 0), (0, 0), (calibration.delay, 0)))


def export_calibration(calibration: Calibration, path: str | Path) -> None:
    """Write `whole_paths` for other programs, as .mat or .wav by the suffix."""
    suffix = Path(path).suffix.casefold()
    if suffix not in (".mat", ".wav"):
        raise InputError(f"Cannot export to {path}. End the name in .mat or .wav.")
    from scipy.io import savemat, wavfile

    paths = whole_paths(calibration)
    with replacing(path) as file:
        if suffix == ".mat":
            savemat(file, {"secondary": paths, "fs": float(calibration.sample_rate)})
        else:
            # SciPy writes this, as soundfile stops at 1024 channels, which is 32 nodes.
            frames = np.ascontiguousarray(paths.reshape(-1, paths.shape[2]).T, np.float32)
            wavfile.write(file, round(calibration.sample_rate), frames)


def _default_arrays(
    nodes: int, taps: int, references: int = 0, frequencies: int = _FREQUENCIES
) -> dict[str, np.ndarray]:
    """Return the optional arrays as they are when nothing is known about them."""
    microphones = nodes + references
    return {
        "leakage": np.zeros((references, nodes, taps)),
        "fit_db": np.full((microphones, nodes), np.nan),
        "snr_db": np.full((microphones, nodes), np.nan),
        "coherence": np.full((microphones, nodes, frequencies), np.nan),
        "uncertainty": np.zeros((nodes, frequencies)),
        "routing": np.zeros((nodes, 3), int),
        "distortion": np.zeros((nodes, 2)),
    }


def _optional_arrays(archive: Archive, nodes: int, taps: int) -> dict[str, np.ndarray]:
    """Read the optional arrays, each held to the shape that the others give it."""
    references, frequencies = 0, _FREQUENCIES
    if "leakage" in archive.names:
        references = len(archive.array("leakage", (range(nodes + 1), nodes, taps)))
    if "uncertainty" in archive.names:
        frequencies = archive.array("uncertainty", (nodes, range(1, limits.MAX_TAPS + 2))).shape[1]
    arrays = _default_arrays(nodes, taps, references, frequencies)
    for name in arrays.keys() & archive.names:
        # A quality figure is NaN or infinite where there was nothing to measure.
        read = archive.array if name in ("fit_db", "snr_db", "coherence") else archive.finite
        arrays[name] = read(name, arrays[name].shape)
    if "leakage_uncertainty" in archive.names:
        shape = references, frequencies
        arrays["leakage_uncertainty"] = archive.finite("leakage_uncertainty", shape)
    for name in ("uncertainty", "leakage_uncertainty"):
        if name in arrays and (arrays[name] < 0).any():
            raise archive.refusal(f"{name!r} is negative")
    routing = arrays["routing"]
    known = np.isin(routing, range(limits.MAX_CHANNELS + 1)).all()
    # Only a node's reference may be missing.
    if routing.any() and not (known and routing[:, 1:].all()):
        raise archive.refusal(f"'routing' does not hold channels from 1 to {limits.MAX_CHANNELS}")
    wired = len(references_of(routing))
    if routing.any() and arrays["leakage"].any() and references != wired:
        raise archive.refusal(f"'leakage' is of {references} references, and 'routing' of {wired}")
    return arrays | {"routing": routing.astype(int)}


def _monitors(archive: Archive, others: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Read the monitors' arrays, each shaped like its counterpart in `others`."""
    inputs = archive.finite("monitor_inputs", (range(limits.MAX_CHANNELS + 1),))
    if not np.isin(inputs, range(1, limits.MAX_CHANNELS + 1)).all():
        raise archive.refusal(f"'monitor_inputs' are not channels from 1 to {limits.MAX_CHANNELS}")
    arrays = {"monitor_inputs": inputs.astype(int)}
    for name, like in MONITOR_ARRAYS.items():
        shape = (len(inputs), *others[like].shape[1:])
        read = archive.finite if name == "monitor_paths" else archive.array
        arrays[name] = read(name, shape) if name in archive.names else np.full(shape, np.nan)
    return arrays


def _lessons(archive: Archive, monitors: int, sample_rate: float) -> Lessons:
    inputs = archive.finite("lesson_inputs", (range(1, MOST_STAYING + 1),))
    rows = archive.finite("lesson_monitors", (range(1, MOST_LESSONS * limits.MAX_MONITORS + 1),))
    if not np.isin(inputs, range(1, limits.MAX_CHANNELS + 1)).all():
        raise archive.refusal(f"'lesson_inputs' are not channels from 1 to {limits.MAX_CHANNELS}")
    if not np.isin(rows, range(monitors)).all():
        raise archive.refusal("'lesson_monitors' name a monitor that it does not have")
    size = len(inputs) + 1
    parts = archive.finite("lesson_spectra", (len(rows), lesson_bins(sample_rate), size, size, 2))
    with np.errstate(over="ignore"):
        spectra = (parts[..., 0] + 1j * parts[..., 1]).astype(np.complex64)
        scales = np.abs(spectra).max(axis=(2, 3))
    if (
        not np.isfinite(scales).all()
        or (np.linalg.eigvalsh(spectra)[..., 0] < -1e-3 * scales).any()
    ):
        raise archive.refusal("'lesson_spectra' are not the cross-spectra of any noise")
    return Lessons(inputs.astype(int), rows.astype(int), spectra)


def _findings(archive: Archive, nodes: int) -> tuple[Finding, ...]:
    try:
        findings = _FINDINGS.validate_json(archive.text("findings"))
    except ValidationError as error:
        raise archive.refusal("its 'findings' cannot be read") from error
    if any(finding.node not in (None, *range(1, nodes + 1)) for finding in findings):
        raise archive.refusal("its 'findings' name a node that it does not have")
    return findings
