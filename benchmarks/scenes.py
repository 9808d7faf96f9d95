"""Everyday scenes at the virtual window, for each way of getting center points.

Six nodes have a reference each, and four monitors of weight 0 stand for listeners. Each run is a
real session, off the clock. The figures are the room's own, not the session's estimates.
"""

import argparse
import tempfile
from contextlib import suppress
from pathlib import Path

from ancrt.errors import InputError
from ancrt.rig.files.rig_file import revise
from ancrt.rig.presets import demonstration_rig
from ancrt.rig.rig import SCENES
from ancrt.session.internal import InternalSession

LISTENERS = 4
TEACHING_SECONDS = 35
CONTROLS = {
    "following": {},
    "library": {"references": "own"},
    "pretrained": {"center": "pretrained", "references": "own"},
    "centralized": {"algorithm": "centralized"},
}


def scene_rig(**virtual):
    rig = demonstration_rig()
    first = 2 * len(rig.nodes) + 1
    monitors = [{"input": first + n} for n in range(LISTENERS)]
    return revise(rig, monitors=monitors, virtual={"realtime": False, **virtual})


def cell(rig, calibration, seconds, skipped=1, library=None):
    """Return the mean level at the listeners and (at the errors), their worst second, and faults.

    Given a path as `library`, it goes on following for a while, and saves one there.
    """
    with InternalSession(rig, calibration) as session:
        session.start()
        first = len(session.true_levels_db()) + skipped
        session.wait(skipped + seconds)
        errors, listeners = (
            levels[first : first + seconds].mean(axis=1)
            for levels in (session.true_levels_db(), session.true_monitor_levels_db())
        )
        faults = "".join(f"; {kind}" for kind in dict.fromkeys(f.kind for f in session.faults))
        if library:
            session.wait(max(0, TEACHING_SECONDS - seconds))
            with suppress(InputError):  # A noise that never stays the same gives no entry.
                session.save_library(library)
    worst = max(errors.max(), listeners.max())
    return f"{listeners.mean():.1f} ({errors.mean():.1f}), worst {worst:+.1f}{faults}"


def row(rig, calibration, controls, seconds):
    """Yield a cell for each of the controls. The library is the one that following has taught."""
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "library.npz") if "library" in controls else None
        followed = cell(rig, calibration, seconds, library=library)
        for name in controls:
            control = CONTROLS[name]
            if name == "library":
                control = control | {"center": str(library) if library.exists() else "zero"}
            yield cell(revise(rig, control=control), calibration, seconds) if control else followed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES["window"], default=SCENES["window"])
    parser.add_argument("--controls", nargs="+", choices=CONTROLS, default=list(CONTROLS))
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--round-trip", type=float, default=2, help="in ms")
    parser.add_argument("--distortion", type=float, default=0)
    parser.add_argument("--reverberation", type=float, default=0.25, help="in seconds")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    room = {name: vars(options)[name] for name in ("reverberation", "seed", "distortion")}
    room["latency"] = 16 * options.round_trip
    with InternalSession(scene_rig(noise="off", **room)) as quiet:
        paths = quiet.calibrate()
    print("| scene |", " | ".join(options.controls), "|")
    for scene in options.scenes:
        cells = row(scene_rig(scene=scene, **room), paths, options.controls, options.seconds)
        print(f"| {scene} |", " | ".join(cells), "|", flush=True)
