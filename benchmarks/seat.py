"""The virtual seat's scenes, on an ordinary card: 8 ms, and loudspeakers with 3% of distortion.

Two nodes follow the noise, with no reference. They aim at the ears, which were taught the scene's
noise, or at their error microphones. The figures are the room's own, from the sixth second on.
"""

import argparse

import ancrt
from ancrt.rig.presets import seat_rig
from ancrt.session.internal import InternalSession
from benchmarks.scenes import cell

TAUGHT = {"hum": "hum", "fan": "fan", "both": "hum"}
"""For each scene, the one that is heard while calibrating."""


def seat(aim, sample_rate=16000, **virtual):
    """Return the seat off the clock. It aims at the "ears" or at the "errors"."""
    virtual |= {"realtime": False, "latency": 0.008 * sample_rate}
    rig = ancrt.revise(seat_rig(), control={"sample_rate": sample_rate}, virtual=virtual)
    if aim == "ears":
        return rig
    nodes = [dict(node) | {"weight": 1} for node in rig.nodes]
    return ancrt.revise(rig, nodes=nodes, monitors=[{"input": one.input} for one in rig.monitors])


def calibrated(rig):
    with InternalSession(rig) as session:
        return session.calibrate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    paths = calibrated(seat("errors", noise="off", seed=options.seed))
    lessons = {
        one: calibrated(seat("ears", scene=one, seed=options.seed)) for one in set(TAUGHT.values())
    }
    print("| scene | aiming at the ears | aiming at the errors |")
    for scene, taught in TAUGHT.items():
        cells = (
            cell(seat(aim, scene=scene, seed=options.seed), calibration, options.seconds, skipped=5)
            for aim, calibration in (("ears", lessons[taught]), ("errors", paths))
        )
        print(f"| {scene} |", " | ".join(cells), "|", flush=True)
