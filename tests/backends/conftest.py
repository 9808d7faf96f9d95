import os
import shutil
import subprocess
import sys
from ctypes.util import find_library
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def alsa_configuration(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("ALSA is Linux's")
    headers = Path("/usr/include/alsa/pcm_external.h")
    if not (shutil.which("gcc") and headers.exists() and find_library("portaudio")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs gcc, ALSA and PortAudio")
    folder = tmp_path_factory.mktemp("alsa")
    source, plugin = Path(__file__).with_name("loopback.c"), folder / "loopback.so"
    flags = "-shared", "-fPIC", "-DPIC", "-O1"
    subprocess.run(["gcc", *flags, source, "-o", plugin, "-lasound", "-lm"], check=True)
    # PortAudio 19.6 fails an assertion unless one device cannot be opened.
    (folder / "asound.conf").write_text(
        f'pcm_type.loopback.lib "{plugin}"\npcm.card.type loopback\npcm.default.type absent\n'
    )
    return folder / "asound.conf"


@pytest.fixture
def alsa_card(alsa_configuration, monkeypatch, tmp_path):
    """`alsa_card(2, 4)` plugs in "card", and returns a function that gives its outputs' peaks."""

    def plug_in(*channel_counts):
        peaks = tmp_path / "peaks.txt"
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(alsa_configuration))
        monkeypatch.setenv("LOOPBACK_COUNTS", " ".join(map(str, channel_counts)))
        monkeypatch.setenv("LOOPBACK_PEAKS", str(peaks))
        monkeypatch.setenv("JACK_DEFAULT_SERVER", "ancrt_absent")
        monkeypatch.setenv("JACK_NO_START_SERVER", "1")
        return lambda: np.loadtxt(peaks, ndmin=2).max(axis=0)

    return plug_in
