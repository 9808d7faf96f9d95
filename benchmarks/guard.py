"""How loud a wrong model can make a ringing room, and how often speech trips the guard.

python -m benchmarks.guard [--rooms 8] [--speeches 60]
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import ancrt
from ancrt.devices.backends.host import Host
from ancrt.session.internal import InternalSession
from tests.engine.test_guard import speech
from tests.rooms import ringing_room

SECONDS = 30
CASES = ("a model of 16 ms", "another room's echoes", "all loudspeakers reversed")


def room_levels(seed: int, case: str, folder: Path) -> tuple[np.ndarray, str]:
    """Return the true ANSE of each second from Start, and the state that the session ended in."""
    random = np.random.default_rng(seed)
    rate, nodes = int(random.choice([2000, 4000, 8000])), int(random.integers(1, 4))
    reverberation = random.uniform(0.2, 1)
    room = ringing_room(nodes, reverberation, rate, seed)
    virtual = {"realtime": False, "noise": ["tones:55,60,120", "band:150-400", "machine"][seed % 3]}
    for name in ("primary", "secondary"):
        np.save(folder / f"{name}.npy", getattr(room, name))
        virtual |= {name: str(folder / f"{name}.npy"), f"{name}_rate": rate}
    control = {"sample_rate": rate, "taps": 256, "center": ["pretrained", "following"][seed % 2]}
    rig = ancrt.revise(ancrt.Rig.default(nodes=nodes), control=control, virtual=virtual)
    with InternalSession(rig) as session:
        calibration = session.measure_in_quiet()
        paths, early = calibration.secondary.copy(), round(0.016 * rate)
        if case == CASES[0]:
            paths = paths[..., :early]
        elif case == CASES[1]:
            paths[..., early:] *= random.choice([-1, 1], paths[..., early:].shape)
        no_leak = np.zeros((1, *paths.shape[1:]))
        wrong = replace(calibration, secondary=paths, leakage=no_leak, monitor_paths=no_leak[:0])
        session.use_calibration(wrong)
        begun = len(session.true_levels_db()) + 1
        try:
            session.start()
        except ancrt.RigError:
            return session.true_levels_db()[begun:].mean(axis=1), "refused"
        if case == CASES[2]:
            session.wait(5)
            session.change_virtual_rig(flipped=tuple(range(1, nodes + 1)))
        session.wait(SECONDS)
        return session.true_levels_db()[begun:].mean(axis=1), session.state


def speeches(count: int) -> str:
    """Say what the guard and the supervisor made of so many speeches, one after the other."""
    with InternalSession(ancrt.revise(ancrt.Rig.default(), virtual={"realtime": False})) as session:
        session.use_calibration(session.measure_in_quiet())
        session.start()
        for seed in range(1000, 1000 + count):
            session.link.process.call(Host.add_sound, speech(np.random.default_rng(seed), 6))
            session.wait(9)
        faults = Counter(str(fault.kind) for fault in session.faults)
        notes = Counter(note.split(".")[0] for note in session.notes)
        return (
            f"After {count} speeches it is {session.state}, with {session.status().guard_cuts} "
            f"cuts.\nFaults: {dict(faults)}\nNotes: {dict(notes)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=8)
    parser.add_argument("--speeches", type=int, default=60)
    arguments = parser.parse_args()
    print("| fault | refused at Start | stopped by a fault | most seconds over +3 dB | loudest |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            runs = [room_levels(seed, case, Path(folder)) for seed in range(arguments.rooms)]
            states = [state for _, state in runs]
            loud = max(np.count_nonzero(levels > 3) for levels, _ in runs)
            loudest = max(levels.max(initial=0) for levels, _ in runs)
            counts = states.count("refused"), states.count("faulted"), loud, f"{loudest:+.1f} dB"
            print("|", " | ".join(map(str, (case, *counts))), "|", flush=True)
    print(speeches(arguments.speeches))


if __name__ == "__main__":
    main()
