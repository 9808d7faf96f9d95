"""A night at the virtual seat, as fast as the computer can run it.

Two nodes with no reference follow the noise, through an 8 ms round trip and 3% of distortion.
Every hour has the same events, and nobody touches a control. The levels are the room's own. The
hum counts as back in a quarter of a second in which over half of its waveform is left at the ears.
"""

import argparse
import resource
import time
from collections import Counter

import numpy as np

from ancrt.log import log_path
from ancrt.session.internal import InternalSession
from benchmarks.seat import seat

HOUR = [
    ("hum", 4, {"scene": "hum"}),
    ("a fan comes and goes", 5, {"scene": "both"}),
    ("somebody talks", 5, {"scene": "talk"}),
    ("somebody snores", 3, {"scene": "snore"}),
    ("a radio plays", 3, {"scene": "radio"}),
    ("silence", 10, {"scene": "hum", "noise": "off"}),
    ("the hum returns", 5, {"noise": "machine"}),
    ("a visitor", 5, {"visitor": True}),
    ("the visitor has left", 5, {"visitor": False}),
    ("loudspeaker 1 is nudged", 5, {"nudged": (1,)}),
    ("it is put back", 10, {"nudged": ()}),
]
"""Each event's name, its minutes, and how it changes the room."""
LOUD_DB = 3.0


def resident_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def live_through(session, seconds, change):
    """Return each second's true level at the ears and at the errors, and its share of hum back."""
    session.change_virtual_rig(**change)
    session.wait(seconds)
    both = session.true_monitor_levels_db(), session.true_levels_db()
    back = (session.true_noise_left()[-4 * seconds :] > 0.5).reshape(-1, 4)
    return np.array([one[-seconds:].mean(axis=1) for one in (*both, back)])


def longest_run(flags):
    edges = np.diff(np.concatenate([[0], flags, [0]]))
    return int(max(np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0), default=0))


def night(rig, hours, minute_seconds):
    events, silent_peaks_db = {name: [] for name, _, _ in HOUR}, []
    with InternalSession(rig) as session:
        session.calibrate()
        session.start()
        began = time.monotonic()
        print("| hour | ears | errors | loud seconds | in a row | cuts | peak memory | state |")
        print("| --- " * 8 + "|")
        for hour in range(1, hours + 1):
            for name, minutes, change in HOUR:
                events[name].append(live_through(session, minutes * minute_seconds, change))
                if name == "silence":
                    silent_peaks_db += [node.output_peak_db for node in session.status().nodes]
            ears, errors, _ = np.hstack(
                [one[-1] for name, one in events.items() if name != "silence"]
            )
            print(
                f"| {hour} | {ears.mean():.1f} | {errors.mean():.1f} | {(ears > LOUD_DB).sum()} "
                f"| {longest_run(ears > LOUD_DB)} | {session.status().guard_cuts} "
                f"| {resident_megabytes()} MB | {session.state} |",
                flush=True,
            )
        speed = 60 * hours * minute_seconds / (time.monotonic() - began)
        faults = Counter(f"{one.kind} {one.node or ''}".strip() for one in session.faults)
        notes = Counter(note.split(".")[0] for note in session.notes)
    print("\n| event | ears | worst second there | errors | hum back |\n" + "| --- " * 5 + "|")
    for name, levels in events.items():
        ears, errors, back = np.hstack(levels)
        if name != "silence":
            levels_db = f"{ears.mean():.1f} | {ears.max():+.1f} | {errors.mean():.1f}"
            print(f"| {name} | {levels_db} | {back.mean():.1%} |")
    print(f"\nIn silence the loudspeakers' peak was at most {max(silent_peaks_db):.0f} dBFS.")
    print(f"Faults: {dict(faults)}\nNotes: {dict(notes)}")
    kilobytes = log_path().stat().st_size >> 10
    print(f"It ran at {speed:.0f} times real time. The log file has {kilobytes} kB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=8)
    parser.add_argument("--aim", choices=["ears", "errors"], default="ears")
    parser.add_argument("--sample-rate", type=int, default=4000, help="of control, in Hz")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minute", type=int, default=60, help="in seconds; less shortens it all")
    options = parser.parse_args()
    night(seat(options.aim, options.sample_rate, seed=options.seed), options.hours, options.minute)
