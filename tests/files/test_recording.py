import csv
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from ancrt.errors import InputError
from ancrt.rig.files import recording
from ancrt.rig.files.growing import GrowingFile, GrowingWav
from ancrt.rig.files.recording import Recorder
from ancrt.rig.importing.readers import read_noise

NAMES = ("reference 1", "error 1", "=Küche")
BLOCK = np.arange(3 * 160, dtype=np.float32).reshape(3, 160)
CHILD = """
import sys, time
import numpy as np
from ancrt.rig.files.recording import Recorder
block = np.arange(3 * 160, dtype=np.float32).reshape(3, 160)
recorder = Recorder(sys.argv[1], 16000, "abc")
"""


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def frames_of_blocks(path):
    """How many frames the file has, all of which repeat BLOCK."""
    frames = soundfile.read(path, dtype="float32")[0]
    assert np.array_equal(frames, np.resize(BLOCK.T, frames.shape))
    assert np.array_equal(wavfile.read(path)[1], frames)
    return len(frames)


def test_everything_written_is_there(tmp_path):
    recorder = Recorder(tmp_path / "take.wav", 16000, NAMES)
    for _ in range(100):
        reused = BLOCK.copy()
        recorder.write(reused)
        reused[:] = 0
    recorder.write_levels(0.5, np.float32([-12.3, np.nan]))
    recorder.write_event(0.75, "center", 2, "=1+1")
    recorder.write_event(1, "fault", None, 'Louder, "much"\nlouder')
    recorder.close()
    recorder.write(BLOCK)
    recorder.close()

    sound, levels, events, channels = recorder.paths
    assert (recorder.error, recorder.seconds, frames_of_blocks(sound)) == (None, 1, 16000)
    assert read_noise(sound, 16000).values.shape == (3, 16000)
    with soundfile.SoundFile(sound) as file:
        assert file.comment == "Channels: reference 1; error 1; =Küche"
    assert (levels.name, events.name) == ("take-rnl.csv", "take-events.csv")
    assert rows(levels) == [["time_s", "node_1_db", "node_2_db"], ["0.5", "-12.3", ""]]
    assert rows(events)[1:] == [
        ["0.75", "center", "2", "'=1+1"],
        ["1.0", "fault", "", 'Louder, "much"\nlouder'],
    ]
    assert rows(channels)[1:] == [["1", "reference 1"], ["2", "error 1"], ["3", "'=Küche"]]


def test_a_bad_destination_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        Recorder(tmp_path / "absent" / "take.wav", 16000, NAMES)


def test_a_wrong_block_ends_the_recording_without_raising(tmp_path):
    recorder = Recorder(tmp_path / "take.wav", 16000, NAMES)
    recorder.write(BLOCK)
    recorder.write(BLOCK[:2])
    recorder.close()
    assert "3 channels" in recorder.error
    assert frames_of_blocks(recorder.paths[0]) == 160


def test_a_stalled_disk_ends_the_recording_and_blocks_nobody(tmp_path, monkeypatch):
    free, append = threading.Event(), GrowingWav.append
    monkeypatch.setattr(GrowingWav, "append", lambda *call: (free.wait(30), append(*call)))
    monkeypatch.setattr(recording, "MAX_WAITING_BYTES", 10 * BLOCK.nbytes)
    recorder = Recorder(tmp_path / "take.wav", 16000, NAMES)
    for _ in range(100):
        recorder.write(BLOCK)
    assert recorder.seconds == 0
    assert "cannot keep up" in recorder.error
    free.set()
    recorder.close()
    assert 0 < frames_of_blocks(recorder.paths[0]) <= 11 * 160


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a process's file sizes")
def test_a_full_disk_leaves_the_recording_readable(tmp_path):
    script = f"""{CHILD}
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (50001, 50001))
for count in range(100):
    recorder.write_levels(count, [-3, -4])
    recorder.write(block)
recorder.close()
print(round(recorder.seconds * 16000), recorder.error)
"""
    command = [sys.executable, "-c", script, tmp_path / "take.wav"]
    frames, error = subprocess.check_output(command, text=True).split(maxsplit=1)
    assert "has ended" in error
    assert frames_of_blocks(tmp_path / "take.wav") == int(frames) > 4100
    assert {len(row) for row in rows(tmp_path / "take-rnl.csv")} == {3}


def test_a_killed_recording_keeps_its_samples(tmp_path):
    script = f"""{CHILD}
recorder.write_event(0, "start", None, "")
for _ in range(30000):
    recorder.write(block)
    print(round(recorder.seconds * 16000), flush=True)
    time.sleep(0.001)
"""
    command = [sys.executable, "-c", script, tmp_path / "take.wav"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            reported = next(frames for frames in map(int, child.stdout) if frames >= 16000)
        finally:
            child.kill()
    assert frames_of_blocks(tmp_path / "take.wav") >= reported - 160
    assert rows(tmp_path / "take-events.csv")[1][1] == "start"


@pytest.mark.skipif(os.name == "nt", reason="the 4 GiB would really be written on Windows")
def test_a_file_becomes_rf64_past_4_gib(tmp_path):
    path = tmp_path / "long.wav"
    file = GrowingFile(path)
    wav = GrowingWav(file, 16000, 3, "")
    skipped = 2**32 // 12 - 250
    file.size += 12 * skipped  # A hole, which takes no room.
    for count, kind in enumerate(("WAV", "RF64", "RF64"), 1):
        wav.append(BLOCK.T)
        with soundfile.SoundFile(path) as sound:
            assert (sound.format, sound.frames) == (kind, skipped + count * 160)
            sound.seek(-160, soundfile.SEEK_END)
            assert np.array_equal(sound.read(), BLOCK.T)
    file.close()
    path.unlink()
