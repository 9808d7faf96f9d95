"""The manual's loop for a model of one's own, as selective fixed-filter control of two noises."""

import re
from pathlib import Path

import numpy as np

import ancrt

PAGE = Path(__file__).parents[2] / "docs" / "following.md"
NOISES = ("band:150-300", "band:600-900")


def spectrum(references):
    frames = references.reshape(-1, 100)
    magnitudes = np.abs(np.fft.rfft(frames * np.hanning(100))).mean(axis=0)
    return magnitudes / np.linalg.norm(magnitudes)


def test_the_manuals_own_model_chooses_the_right_center_point_for_each_noise():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    rig, bank = ancrt.revise(ancrt.Rig.default(nodes=2), virtual={"realtime": False}), []
    with ancrt.Session(rig) as session:
        paths = session.calibrate()

    def with_noise(noise, center):
        changed = ancrt.revise(rig, virtual={"noise": noise}, control={"center": center})
        return ancrt.Session(changed, paths)

    def network(references):
        return max(bank, key=lambda entry: entry[0] @ spectrum(references))[1]

    for noise in NOISES:
        with with_noise(noise, "pretrained") as session:
            session.start()
            bank.append((spectrum(session.references(0.5)), session.filters()[1]))
    for noise in NOISES:
        with with_noise(noise, "zero") as session:
            exec(example, {"session": session, "network": network, "seconds": 2.1})
            assert session.anse_db[-1] < -22
