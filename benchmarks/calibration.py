"""Calibrate virtual rooms with default settings, control their noise, and print a table.

python -m benchmarks.calibration [--seeds N] [CASE ...]
"""

import argparse
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession

CONTROL_SECONDS = 8


@dataclass(frozen=True)
class Case:
    nodes: int
    references: int
    virtual: dict[str, Any]
    noise_on: bool = False
    """While it calibrates."""


FURNISHED = {"reverberation": 0.25, "feedback": 0.1}
CASES = {
    "dry": Case(6, 1, {}),
    "furnished": Case(6, 1, FURNISHED),
    "furnished-noise-on": Case(6, 1, FURNISHED, noise_on=True),
    "hall": Case(2, 1, {"reverberation": 1.0, "noise": "tones"}),
    "large": Case(24, 4, {"reverberation": 0.16, "feedback": 0.1}),
}


def measure(case: Case, seed: int) -> list[float]:
    """The model's taps, the seconds of sound and of computing, the forecast and the true result."""
    nodes = [
        {"reference": 1 + k % case.references, "error": case.references + k + 1, "speaker": k + 1}
        for k in range(case.nodes)
    ]
    virtual = {"realtime": False, "seed": seed, **case.virtual}
    with InternalSession(revise(Rig.default(), nodes=nodes, virtual=virtual)) as session:
        began = time.process_time()
        calibration = session.measure() if case.noise_on else session.measure_in_quiet()
        computing_seconds, sound_seconds = (
            time.process_time() - began,
            len(session.true_levels_db()),
        )
        session.use_calibration(calibration)
        forecast_db = session.listen().anse_db
        session.start()
        session.wait(CONTROL_SECONDS)
        true_db = float(session.true_levels_db()[-3:].mean())
    return [calibration.secondary.shape[-1], sound_seconds, computing_seconds, forecast_db, true_db]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all if left out")
    parser.add_argument("--seeds", type=int, default=1, help="rooms to take the median of")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    print("| case | model (taps) | sound (s) | computing (s) | forecast (dB) | true result (dB) |")
    print("| --- " * 6 + "|")
    for name in arguments.cases or CASES:
        figures = np.median([measure(CASES[name], seed) for seed in range(arguments.seeds)], axis=0)
        print(f"| {name} | {' | '.join(f'{figure:.0f}' for figure in figures)} |", flush=True)


if __name__ == "__main__":
    main()
