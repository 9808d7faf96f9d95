import numpy as np
import pytest
from pydantic import ValidationError

from ancrt import limits
from ancrt.rig.rig import Audio, Control, Node, Rig


def rig(*wiring, **control):
    nodes = [Node(reference=r, error=e, speaker=s) for r, e, s in wiring]
    return Rig(audio=Audio(device="card"), control=Control(**control), nodes=nodes)


@pytest.mark.parametrize("nodes", [1, 6, limits.MAX_NODES])
def test_the_default_rig_is_virtual_and_shares_a_reference(nodes):
    default = Rig.default(nodes=nodes)
    assert (default.is_virtual, default.references, len(default.nodes)) == (True, (1,), nodes)


def test_references_are_in_the_order_of_first_use():
    assert rig((2, 4, 1), (1, 5, 2), (2, 6, 3)).references == (2, 1)


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ([(1, 2, 1), (1, 2, 2)], "nodes 1 and 2 both have error = 2"),
        ([(1, 2, 1), (1, 3, 1)], "nodes 1 and 2 both have speaker = 1"),
        ([(1, 2, 1), (2, 3, 2)], "input 2 is both"),
    ],
)
def test_a_channel_has_one_job(wiring, message):
    with pytest.raises(ValidationError, match=message):
        rig(*wiring)


def test_the_leak_cannot_overshoot():
    with pytest.raises(ValidationError, match="mu times alpha"):
        rig((1, 2, 1), mu=0.5, alpha=2)


def test_numpy_numbers_are_numbers_and_booleans_are_not():
    assert Control(taps=np.int64(64), mu=np.float32(0.5)) == Control(taps=64, mu=0.5)
    with pytest.raises(ValidationError, match="true or false"):
        Control(alpha=False)


def test_keywords_lose_their_case_and_names_keep_it():
    assert Control(algorithm="SB-WCFxLMS", mu="Auto", center="PreTrained") == Control()
    assert Control(center="Zero.npz").center == "Zero.npz"
