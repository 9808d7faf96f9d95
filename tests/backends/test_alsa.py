"""Through the real PortAudio, on the ALSA card of loopback.c."""

import pytest

import ancrt
from ancrt.rig.rig import Audio, Node


def rig_of(nodes, **audio):
    return ancrt.Rig(
        audio=Audio(device="card", **audio),
        nodes=[Node(reference=1, error=k + 1, speaker=k) for k in range(1, nodes + 1)],
    )


@pytest.mark.parametrize(("counts", "nodes"), [((8,), 3), ((2, 4, 6, 8), 4), ((3, 7), 5)])
def test_a_rig_opens_with_any_channel_counts_and_plays_on_its_own_outputs(alsa_card, counts, nodes):
    output_peaks = alsa_card(*counts)
    with ancrt.Session(rig_of(nodes, buffer_size=256)) as session:
        session.test_speaker(nodes)
    assert output_peaks().nonzero()[0].tolist() == [nodes - 1]


def test_a_refusal_carries_portaudios_reason(alsa_card):
    alsa_card(2)
    with pytest.raises(ancrt.InputError, match=r"44100 Hz: Invalid sample rate.*sample_rate"):
        ancrt.Session(rig_of(1, sample_rate=44100)).open()
