"""What the default settings reach in simulation.

`--data FOLDER` uses the authors' measured window and compressor, and else the virtual rig.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.devices.virtual.room import Room, window_room
from ancrt.rig.importing.readers import read_noise, read_primary, read_secondary
from ancrt.simulation.run import run
from ancrt.simulation.scenario import Controller, Scenario
from benchmarks.rigs import RATE, changing_noises, random_rig


def results(room, noises):
    print("| noise | third second | last 10 of 60 s | change when scaled | worst minute of 60 |")
    for name, noise in noises.items():
        scenario = Scenario(room, noise)
        plain = run(scenario, Controller())
        scaled = [
            replace(scenario, room=Room(room.primary * p, room.secondary * s))
            for gain in (0.01, 100)
            for p, s in ((gain, 1), (1, gain), (gain, gain))
        ]
        if isinstance(noise, np.ndarray):
            scaled += [replace(scenario, noise=noise * gain) for gain in (0.01, 100)]
        change = max(abs(run(one, Controller()).final_db - plain.final_db) for one in scaled)
        minutes = run(replace(scenario, seconds=3600), Controller()).anse_db.reshape(60, 60).mean(1)
        figures = plain.anse_db[2], plain.final_db, change, np.ptp(minutes)
        print("| {} | {:.1f} | {:.1f} | {:.2f} | {:.1f} above the best |".format(name, *figures))


def changes(room, noises):
    for name, noise in noises.items():
        scenarios = changing_noises(room, noise).items()
        finals = {case: run(one, Controller(center="zero")).final_db for case, one in scenarios}
        print(
            f"From zero, ending on {name}:", ", ".join(f"{c} {db:.1f}" for c, db in finals.items())
        )


def random_rigs(_room, _noises):
    finals = [run(random_rig(seed), Controller()).final_db for seed in range(100)]
    quantiles = ", ".join(f"{db:.2f}" for db in np.percentile(finals, [0, 25, 50, 75, 90, 100]))
    print(f"100 random rigs, best, quartiles, 90% and worst: {quantiles} dB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (results, changes, random_rigs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    rig, sounds = window_room(), {"tones": "tones", "machine": "machine", "200 to 600 Hz": "band"}
    if options.data:
        names = "PrimaryPath_1x6.mat", "SecondaryPath_6x6.mat", "compressor_16kHz.mat"
        files = [next(options.data.rglob(name)) for name in names]
        rig = Room(read_primary(files[0], RATE).values, read_secondary(files[1], RATE).values)
        sounds["compressor"] = read_noise(files[2], RATE).values
        del sounds["machine"]
    with threadpool_limits(1):
        for name in [options.only] if options.only else parts:
            parts[name](rig, sounds)
