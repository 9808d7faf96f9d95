"""The virtual rig's room behind a real PortAudio device, on a private JACK server.

The room is a JACK client in a process of its own. With K nodes its device has input 1 for the
reference, inputs K + 1 to 2K for the errors, and K outputs, as `Rig.default` expects. Programs
reach it through `JackLoop.environment`.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np

DEVICE = "room"
NOISE_RMS = 0.03
HISS_RMS = 1e-4
LOOP_SECONDS = 20
MOST_DELAY = 512


def missing_parts():
    """Why there can be no JACK loop here, or None."""
    if not shutil.which("jackd"):
        return "jackd is not installed"
    found = subprocess.run([sys.executable, "-c", "import jack, sounddevice"], capture_output=True)
    return "the JACK or PortAudio library is not installed" if found.returncode else None


class JackLoop:
    """A synchronous server loses no block: on a slow machine, time stretches instead."""

    def __init__(self, name="ancrt_tests", rate=16000, period=32, synchronous=True, **room):
        # A fixed name: JACK has eight server slots, and frees a killed server's only by name.
        self.environment = {
            "JACK_DEFAULT_SERVER": name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        environment = {**os.environ, **self.environment}
        mode = ["-S", "-t", "2000"] if synchronous else []
        self._server = subprocess.Popen(
            ["jackd", "-n", name, *mode, "-d", "dummy", "-r", str(rate), "-p", str(period)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self._room = subprocess.Popen(
            [sys.executable, "-m", "tests.jack_loop", json.dumps({"rate": rate, **room})],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=Path(__file__).parents[1],
            env={**environment, "OPENBLAS_NUM_THREADS": "1"},
            text=True,
        )
        if not self._room.stdout.readline():
            self.close()
            raise RuntimeError("the JACK server or the room did not start")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def change(self, **changes):
        """Set noise, gain, delay (extra frames), or the lists flipped and dead (nodes, from 1).

        Returns what the room has heard since the last change: "anse_db" and "peak" (of the
        drives) for each tenth of a second, and "seconds_db", the ANSE of each whole second.
        """
        print(json.dumps(changes), file=self._room.stdin, flush=True)
        return {name: np.array(v) for name, v in json.loads(self._room.stdout.readline()).items()}

    def kill_server(self):
        self._server.kill()
        self._server.wait()

    @property
    def is_running(self):
        return self._server.poll() is None and self._room.poll() is None

    def close(self):
        self._room.stdin.close()
        self._room.stdout.close()
        for process, end in ((self._room, lambda: None), (self._server, self._server.terminate)):
            end()
            try:
                process.wait(3)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


class _Room:
    def __init__(self, rate, nodes=6, noise="tones", feedback=0.0, lead=0):
        """The noise takes `lead` more frames to the errors, which makes up for a long period."""
        from ancrt.devices.virtual.air import Air
        from ancrt.devices.virtual.room import window_room

        self.rate, self.nodes, self.room = rate, nodes, window_room(nodes, sample_rate=rate)
        self.primary = np.pad(self.room.primary, [(0, 0), (0, 0), (lead, 0)])
        leak = feedback * np.roll(self.room.secondary[:1], rate // 500, axis=-1)
        self.paths = np.vstack([leak, self.room.secondary])
        self.air = Air(self.paths, 0, MOST_DELAY)
        self.air.carry(np.zeros((nodes, 1)))
        self.hiss = HISS_RMS * np.random.default_rng(0).standard_normal((nodes + 1, 5 * rate))
        self.settings = {"gain": 1.0, "delay": 0, "flipped": [], "dead": []}
        self.position, self.tenths, self.lock = 0, [], threading.Lock()
        self.change({"noise": noise})

    def change(self, changes):
        from ancrt.devices.virtual.noises import make_noise
        from calibration.dsp.paths import propagate

        if "noise" in changes:
            noise = make_noise(changes["noise"], self.rate, 1, 0)
            source = noise.read(LOOP_SECONDS * self.rate) * NOISE_RMS / (noise.rms or 1)
            looped = np.hstack([source[:, -self.rate :], source])
            self.noise = np.vstack([source, propagate(self.primary, looped)[:, self.rate :]])
        with self.lock:
            self.settings |= changes
            signs = [-1 if k + 1 in self.settings["flipped"] else 1 for k in range(self.nodes)]
            self.air.change(self.paths * np.array(signs)[:, None], self.settings["delay"])
            tenths, self.tenths, self.frames = self.tenths[:-1], [], 0
        tenths = np.reshape(tenths, (-1, 3, self.nodes)) + 1e-20
        seconds = tenths[: len(tenths) // 10 * 10].reshape(-1, 10, 3, self.nodes).sum(axis=1)
        return {
            "anse_db": (10 * np.log10(tenths[:, 1] / tenths[:, 0])).mean(axis=1).tolist(),
            "seconds_db": (10 * np.log10(seconds[:, 1] / seconds[:, 0])).mean(axis=1).tolist(),
            "peak": tenths[:, 2].max(axis=1).round(12).tolist(),
        }

    def step(self, drives):
        span = self.position + np.arange(drives.shape[1])
        self.position += len(span)
        with self.lock:
            noise = self.settings["gain"] * self.noise.take(span, axis=1, mode="wrap")
            sound = noise + self.air.carry(drives)
            if len(self.tenths) <= 10 * self.frames // self.rate:
                self.tenths.append(np.zeros((3, self.nodes)))
            self.frames += len(span)
            self.tenths[-1][:2] += np.square([noise[1:], sound[1:]]).sum(axis=-1)
            self.tenths[-1][2] = np.maximum(self.tenths[-1][2], np.abs(drives).max(axis=1))
        sound = (sound + self.hiss.take(span, axis=1, mode="wrap")).clip(-1, 1)
        sound[self.settings["dead"]] = 0
        return sound


def _serve(settings):
    import jack

    room = _Room(**settings)
    for _ in range(100):
        try:
            client = jack.Client(DEVICE, no_start_server=True, use_exact_name=True)
            break
        except jack.JackOpenError:
            time.sleep(0.1)
    speakers = [client.inports.register(f"speaker_{k}") for k in range(room.nodes)]
    inputs = [client.outports.register(f"input_{m}") for m in range(2 * room.nodes)]
    rows = [0] * room.nodes + list(range(1, room.nodes + 1))

    @client.set_process_callback
    def process(_frames):
        sound = room.step(np.array([port.get_array() for port in speakers]))
        for port, row in zip(inputs, rows, strict=True):
            port.get_array()[:] = sound[row]

    client.activate()
    print("ready", flush=True)
    for line in sys.stdin:
        print(json.dumps(room.change(json.loads(line))), flush=True)
    threading.Timer(1, os._exit, (0,)).start()  # libjack hangs once its server is gone.
    client.deactivate()
    client.close()
    os._exit(0)


if __name__ == "__main__":
    _serve(json.loads(sys.argv[1]))
