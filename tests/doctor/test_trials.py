"""Which buffer size is recommended, for cards that behave in different ways."""

from pathlib import Path

import numpy as np
import pytest

from ancrt.devices.backends.info import Stream
from ancrt.errors import RigError
from ancrt.tools.doctor.opening import Opening
from ancrt.tools.doctor.report import without_paths
from ancrt.tools.doctor.trials import try_sizes
from calibration.measure.round_trip import Echo

SIZES = (16, 32, 48, 64, 96, 128, 256, 512)


def opening(frames, host_api="ALSA", dropouts=0, worst_seconds=1e-4, delays=(80, 80)):
    stream = Stream("card", host_api, 48000, 16000, 0.16, False, ())
    echoes = tuple(Echo(np.eye(1, 4800, delay)[0]) for delay in delays)
    return Opening(stream, frames, 1.0, dropouts, worst_seconds, 0.05, echoes)


def test_each_way_to_fail_is_named_and_it_ends_after_two_stable_sizes():
    def card(size, seconds):
        if size == 16:
            raise RigError("Buffer too small")
        return opening(
            size,
            dropouts=int(size == 32 and seconds > 5),  # Only the longer opening shows it.
            delays=(80, 96 if size == 48 else 80),
            worst_seconds=0.0015,
        )

    trials = list(try_sizes(SIZES, card))
    assert [(trial.buffer_size, trial.verdict) for trial in trials] == [
        (16, "does not run"),
        (32, "drops out"),
        (48, "round trip jumps"),
        (64, "no time to spare"),
        (96, "stable"),
        (128, "stable"),
    ]
    assert (trials[4].round_trip_ms, trials[4].lead_m) == pytest.approx((5.0, 1.715))


@pytest.mark.parametrize(
    ("given", "sizes"),
    [(lambda size: 256, [256]), (lambda size: max(64, 1 << (size - 1).bit_length()), [64, 128])],
)
def test_the_sizes_shown_are_those_that_the_driver_gives(given, sizes):
    trials = try_sizes(SIZES, lambda size, _: opening(given(size), "ASIO"))
    assert [trial.buffer_size for trial in trials] == sizes


@pytest.mark.parametrize(
    ("delays", "repeats", "verdict"),
    [
        ([(80, 80), (80, 80)], True, "stable"),
        ([(80, 80), (96, 96)], False, "stable"),
        ([(), ()], None, "stable"),
        ([(3000,), (3000,)], True, "too slow"),
    ],
)
def test_the_round_trip_is_compared_between_openings(delays, repeats, verdict):
    each = iter(delays)
    (trial,) = try_sizes([64], lambda size, _: opening(size, delays=next(each)))
    assert (trial.repeats, trial.verdict) == (repeats, verdict)


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (r"Cannot read C:\Users\Ada Byron\lab\noise.wav: gone", "Cannot read noise.wav: gone"),
        (r"'\\server\ada\a.dll' (/home/ada/.venv/lib.so)", "'a.dll' (lib.so)"),
        (f"See {Path.home()}.", "See ~."),
        ("Line 1/2 (hw:1,0), and/or 3 / 4", "Line 1/2 (hw:1,0), and/or 3 / 4"),
        ("`rtprio 95` in /etc/security/limits.d", "`rtprio 95` in /etc/security/limits.d"),
    ],
)
def test_personal_paths_are_cut_out(text, left):
    assert without_paths(text) == left
