"""Control through PortAudio on JACK for a long time, with a fault or a change every 30 s.

The figures are the room's own, not the session's estimates. It needs the `test` extra and jackd.
"""

import argparse
import itertools
import os
import resource
import sys
import time
from collections import Counter

import ancrt
from tests.jack_loop import DEVICE, JackLoop

EPISODE_SECONDS = 30
EPISODES = [
    ("three times as loud", {"gain": 3.0}),
    ("back to its level", {"gain": 1.0}),
    ("round trip +1 ms", {"delay": 16}),
    ("noise pauses", {"gain": 0.0}),
    ("noise returns", {"gain": 1.0}),
    ("round trip −1 ms", {"delay": 0}),
    ("loudspeaker 2 reversed", {"flipped": [2]}),
    ("microphone 3 dead too", {"dead": [3]}),
    ("mended, and Start pressed", {"flipped": [], "dead": []}),
    ("the other noise", None),
]


def soak(minutes):
    rows = {name: [] for name, _ in EPISODES}
    noises = itertools.cycle(["machine", "tones"])
    with JackLoop("ancrt_soak", noise="off", feedback=0.2) as loop:
        os.environ.update(loop.environment)
        with ancrt.Session(ancrt.Rig.default(DEVICE)) as session:
            session.calibrate()
            loop.change(noise="tones")
            session.start()
            session.wait(10)
            memory = [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]
            count, began = round(60 * minutes / EPISODE_SECONDS), time.monotonic()
            for name, change in itertools.islice(itertools.cycle(EPISODES), count):
                known = len(session.faults)
                loop.change(**change or {"noise": next(noises)})
                if "Start" in name:
                    session.start()
                session.wait(EPISODE_SECONDS)
                heard = loop.change()
                faults = [f"{f.kind} {f.node or ''}".strip() for f in session.faults[known:]]
                levels = heard["seconds_db"][1:]
                print(f"{name}:", ", ".join(faults) or "no fault", file=sys.stderr)
                rows[name].append((levels.max(), levels[-5:].mean(), heard["peak"].max(), faults))
            memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
            taken = (time.monotonic() - began) / 60
            state, lost = session.state, session.status().lost_samples
    print("| event | worst second after the first | last 5 s | largest output | named |")
    print("| --- " * 5 + "|")
    for name, episodes in filter(lambda row: row[1], rows.items()):
        worst, last, peaks, faults = zip(*episodes, strict=True)
        levels = f"{max(worst):+.1f} | {min(last):.0f} to {max(last):.0f}"
        named = Counter(itertools.chain(*faults))
        text = ", ".join(f"{kind} ({count} of {len(episodes)})" for kind, count in named.items())
        levels = "no noise | no noise" if "pauses" in name else levels
        print(f"| {name} | {levels} | {max(peaks):.2f} | {text} |")
    print(f"\nIt ended {state} after {taken:.1f} minutes, with {lost} samples of telemetry lost.")
    print(
        "Peak memory: {} MB after the start, {} MB at the end.".format(*(m >> 10 for m in memory))
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="of time under control")
    soak(parser.parse_args().minutes)
