"""Simulation from Python, with the options of `ancrt simulate` as keywords."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ancrt import limits
from ancrt.devices.virtual.noises import is_generated
from ancrt.devices.virtual.room import Room, window_room
from ancrt.errors import InputError
from ancrt.rig.files import center_file
from ancrt.rig.files.atomic import check_writable
from ancrt.rig.importing.readers import Imported, ReadOptions
from ancrt.simulation import inputs
from ancrt.simulation.choices import algorithm_named
from ancrt.simulation.inputs import Source
from ancrt.simulation.library import gather_library
from ancrt.simulation.pair import room_of_pair
from ancrt.simulation.parallel import prepare
from ancrt.simulation.problem import chosen_taps
from ancrt.simulation.recorded import read_take, replay_of_take, room_of_take
from ancrt.simulation.run import Simulation, run
from ancrt.simulation.scenario import Controller, Scenario, Setting, require, stand_in_room
from calibration.result import Calibration

DEFAULT_NODES, EARS = 6, 2
MIXED_RIG = (
    "Some of the rig's nodes have no reference. Each is given the one that ancrt worked out while "
    "recording, so a wrong model cannot make it howl here."
)
MIXED_RIG_LIBRARY = (
    "A library cannot be simulated for a rig in which only some nodes have a reference. Make it "
    "with `ancrt run --save-library`, and try it on the rig."
)
SAMPLE_RATES = (1000, 96000)


def simulate(
    algorithm: str = Controller.algorithm,
    *,
    taps: int | Literal["auto"] = Controller.taps,
    mu: Setting = Controller.mu,
    alpha: Setting = Controller.alpha,
    period: float = Controller.period,
    center: str | Path = Controller.center,
    references: str = Controller.references,
    strict: bool = False,
    output_limit: float = math.inf,
    monitor_weight: float = Controller.monitor_weight,
    group_size: int | None = None,
    record: str | Path | None = None,
    save_library: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
    **scenario_options: Any,
) -> Simulation:
    """Run one algorithm offline. `scenario_options` are the keywords of `make_scenario`.

    `progress` gets the fraction done, and may raise to stop the run. `record` names a WAV file
    for the listening and the run, and `save_library` a file for a library of the run's noises.
    """
    controller = Controller(
        algorithm_named(algorithm),
        taps,
        mu,
        alpha,
        period,
        str(center),
        strict,
        output_limit,
        references,
        monitor_weight,
        group_size,
    )
    if save_library is not None:
        check_writable(Path(save_library))
    replay = needs_replay(controller, save_library)
    scenario, notes = make_scenario(**scenario_options, replay=replay)
    prepare(scenario, [controller])
    controller = replace(controller, taps=chosen_taps(scenario, controller))
    if save_library is not None:
        center_file.save_library(gather_library(scenario, controller), save_library)
    result = run(scenario, controller, progress, record)
    return replace(result, notes=(*notes, *result.notes))


def needs_replay(controller: Controller, save_library: str | Path | None) -> bool:
    """Say whether a library is made or used. Fitted primary paths would blur its noises."""
    from_file = controller.center_source == "file"
    return save_library is not None or (
        from_file and center_file.load_library(controller.center) is not None
    )


def make_scenario(
    *,
    primary: Source | None = None,
    secondary: Source | Calibration | None = None,
    noise: Source | None = None,
    disturbance: Source | None = None,
    recording: str | Path | None = None,
    model: Source | Calibration | None = None,
    model_error: float | None = None,
    nodes: int | None = None,
    sources: int | None = None,
    separate_references: bool = False,
    no_reference: bool = False,
    virtual_monitors: bool = False,
    replay: bool = False,
    seconds: float = Scenario.seconds,
    sample_rate: int = Scenario.sample_rate,
    latency: int = Scenario.latency,
    reference_snr: float = Scenario.reference_snr_db,
    seed: int = Scenario.seed,
    primary_variable: str | None = None,
    primary_axes: str | None = None,
    primary_rate: float | None = None,
    primary_lead_in_ms: float | None = None,
    secondary_variable: str | None = None,
    secondary_axes: str | None = None,
    secondary_rate: float | None = None,
    secondary_lead_in_ms: float | None = None,
    noise_variable: str | None = None,
    noise_axes: str | None = None,
    noise_rate: float | None = None,
    disturbance_variable: str | None = None,
    disturbance_axes: str | None = None,
    disturbance_rate: float | None = None,
) -> tuple[Scenario, tuple[str, ...]]:
    """Return a scenario, and sentences that say how its files were read and what was assumed.

    What is not given comes from the virtual rig. A `recording` that ancrt made, with that rig's
    calibration as `secondary`, gives the noise and an estimate of the primary paths. A
    `disturbance` that was recorded along with the `noise` takes the place of primary paths, and
    with `no_reference` it needs no `noise`. With `replay`, a recording is used as such a pair. It
    always is for virtual monitors, and for nodes with no reference.
    """
    _check_whole("sample-rate", sample_rate, *SAMPLE_RATES)
    _check_whole("latency", latency, 0, int(limits.MAX_DELAY_SECONDS * sample_rate))
    _check_whole("seed", seed, 0, 2**63 - 1)
    _check_whole("nodes", 1 if nodes is None else nodes, 1, limits.MAX_NODES)
    _check_whole("sources", 1 if sources is None else sources, 1, limits.MAX_SOURCES)
    # The scenario is made early, so that a wrong number is refused before any file is read.
    scenario = Scenario(
        stand_in_room(),
        seconds=seconds,
        sample_rate=sample_rate,
        latency=latency,
        reference_snr_db=reference_snr,
        seed=seed,
        model_error_db=model_error,
    )
    as_primary = ReadOptions(primary_variable, primary_axes, primary_rate, primary_lead_in_ms)
    as_secondary = ReadOptions(
        secondary_variable, secondary_axes, secondary_rate, secondary_lead_in_ms
    )
    as_noise = ReadOptions(noise_variable, noise_axes, noise_rate)
    as_disturbance = ReadOptions(disturbance_variable, disturbance_axes, disturbance_rate)
    generated = noise is None or (isinstance(noise, str) and is_generated(noise))
    if isinstance(noise, str) and not generated and not os.path.lexists(noise):
        raise InputError(
            f"There is no file or noise {noise!r}. Give a file, or tones:300,400, band:200-600 "
            "or machine."
        )
    _check_used("primary", as_primary, primary)
    _check_used("secondary", as_secondary, secondary, model)
    _check_used("noise", as_noise, None if generated else noise)
    _check_used("disturbance", as_disturbance, disturbance)
    needs_noise = generated and not (no_reference and noise is None)
    if disturbance is not None and (
        needs_noise or secondary is None or not (primary is recording is sources is None)
    ):
        raise InputError(
            "--disturbance takes the place of the primary paths. Give the reference that was "
            "recorded with it as --noise, the rig's --secondary, and no --primary, --sources or "
            "--recording."
        )
    if recording is not None and (secondary is None or not (primary is noise is sources is None)):
        raise InputError(
            "--recording gives the noise, its sources and the primary paths. Give the rig's "
            "calibration as --secondary, and no --noise, --sources or --primary."
        )

    notes: list[str] = []

    def noted(imported: Imported) -> np.ndarray:
        notes.extend([" ".join(imported.notes)] if imported.notes else [])
        return imported.values

    true_paths = model_paths = primary_paths = None
    if secondary is not None:
        true_paths = noted(inputs.secondary_paths(secondary, sample_rate, as_secondary))
        nodes = _agreed("nodes", nodes, true_paths.shape[1], "secondary")
    if model is not None:
        model_paths = noted(inputs.secondary_paths(model, sample_rate, as_secondary))
    if primary is not None:
        microphones = nodes if true_paths is None else len(true_paths)
        primary_paths = noted(inputs.primary_paths(primary, sample_rate, as_primary, microphones))
        nodes = nodes if true_paths is not None else _agreed("nodes", nodes, len(primary_paths))
        sources = _agreed("sources", sources, primary_paths.shape[1])

    sound: str | np.ndarray = Scenario.noise if noise is None or not generated else str(noise)
    heard, calibration = None, inputs.wired_calibration(secondary)
    if disturbance is not None and true_paths is not None:
        given = None if noise is None else noted(inputs.noise_samples(noise, sample_rate, as_noise))
        heard = noted(inputs.disturbance_samples(disturbance, sample_rate, as_disturbance))
        reference = heard[: true_paths.shape[1]] if given is None else given
        room, sound, heard, found = room_of_pair(reference, heard, true_paths, sample_rate, seconds)
        notes += found
        separate_references = separate_references or room.sources > 1
    elif recording is not None and secondary is not None and true_paths is not None:
        take = read_take(recording, sample_rate)
        wiring = calibration.routing[:, 0] if calibration else None
        notes.append(" ".join(take.notes))
        internal = np.zeros(1, bool) if wiring is None else wiring == 0
        no_reference = no_reference or bool(internal.all())
        if internal.any() and not no_reference:
            if replay:
                raise InputError(MIXED_RIG_LIBRARY)
            notes.append(MIXED_RIG)
        if replay or no_reference or virtual_monitors or internal.any():
            reference, heard, paths, found = replay_of_take(
                take, true_paths, sample_rate, wiring, virtual_monitors
            )
            notes += found
            room, sound, heard, found = room_of_pair(reference, heard, paths, sample_rate, seconds)
        else:
            room, sound, found = room_of_take(take, true_paths, sample_rate, wiring)
        notes += found
        separate_references = separate_references or room.sources > 1
    else:
        if noise is not None and not generated:
            sound = noted(inputs.noise_samples(noise, sample_rate, as_noise))
        monitors = EARS if virtual_monitors else 0
        room = _room(primary_paths, true_paths, nodes, sources, monitors, sample_rate, notes)
    if isinstance(sound, np.ndarray) and len(sound) > room.sources:
        notes.append(
            f"The noise has more channels ({len(sound)}) than the room has sources "
            f"({room.sources}), so the later ones are left out. --noise-variable chooses a "
            "channel, and --sources or --primary gives the room more sources."
        )
    if seconds % 1:
        notes.append(f"A simulation runs for whole seconds: {int(seconds)}.")
    if calibration and calibration.sample_rate == sample_rate:
        leak_errors = inputs.node_leak_errors(calibration, no_reference)
        scenario = replace(scenario, rig_leak_errors=leak_errors)
    scenario = replace(
        scenario,
        room=room,
        noise=sound,
        disturbance=heard,
        model=model_paths,
        separate_references=separate_references,
        virtual_monitors=virtual_monitors,
    )
    return _without_reference(scenario, notes) if no_reference else scenario, tuple(notes)


def _without_reference(scenario: Scenario, notes: list[str]) -> Scenario:
    """Close the loop through the error microphones, which takes a sample of latency or more."""
    room, model = scenario.room, scenario.model
    if scenario.latency:
        return replace(scenario, no_reference=True)
    if room.secondary[..., 0].any() or (model is not None and model[..., 0].any()):
        notes.append(
            "With no reference, the latency is at least 1 sample. An ordinary card has about 8 ms, "
            "which leaves only tones to cancel; --latency adds that."
        )
    else:  # The paths begin with silence, of which one sample becomes the latency.
        room = Room(room.primary, room.secondary[..., 1:])
        model = None if model is None else model[..., 1:]
    return replace(scenario, room=room, model=model, latency=1, no_reference=True)


def _room(
    primary: np.ndarray | None,
    secondary: np.ndarray | None,
    nodes: int | None,
    sources: int | None,
    monitors: int,
    sample_rate: int,
    notes: list[str],
) -> Room:
    """Return a room of the given paths. The virtual rig supplies those that are missing.

    It has so many `monitors`, unless paths are given.
    """
    if primary is not None and secondary is not None:
        return Room(primary, secondary)
    if primary is not None or secondary is not None:
        monitors = 0 if secondary is None else len(secondary) - secondary.shape[1]
    virtual = window_room(nodes or DEFAULT_NODES, sources or 1, sample_rate, monitors=monitors)
    if primary is not None or secondary is not None:
        missing = "primary" if primary is None else "secondary"
        notes.append(f"The {missing} paths are the virtual rig's; --{missing} gives others.")
    return Room(
        virtual.primary if primary is None else primary,
        virtual.secondary if secondary is None else secondary,
    )


def _agreed(name: str, asked: int | None, found: int, paths: str = "primary") -> int:
    """Return the count that the paths have, and refuse an option that asks for another."""
    if asked not in (None, found):
        raise InputError(
            f"--{name} is {asked}, and the {paths} paths have {found}. Leave --{name} out."
        )
    return found


def _check_whole(name: str, value: object, least: int, most: int) -> None:
    fits = isinstance(value, Integral) and least <= int(value) <= most
    require(fits, name, f"a whole number, {least} to {most}")


def _check_used(role: str, options: ReadOptions, *sources: object) -> None:
    """Refuse options for reading a file if none of `sources` is a file."""
    if options != ReadOptions() and not any(isinstance(one, str | Path) for one in sources):
        raise InputError(f"--{role}-variable and its like describe a file. Give one with --{role}.")
