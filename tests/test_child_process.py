import ctypes
import os
import pickle
import sys

import pytest

from ancrt.child_process import open_parent_pipes, start_child


def main():
    """The child tells its priority. On every system, a larger number is a higher one."""
    if sys.platform == "win32":
        kind = ctypes.windll.kernel32.GetPriorityClass(ctypes.c_void_p(-1))
        priority = {0x40: -2, 0x4000: -1}.get(kind, 0)  # Idle, and below normal.
    else:
        priority = -os.nice(0)
    with open_parent_pipes()[1] as replies:
        pickle.dump(priority, replies)


def priority_of_child(low_priority):
    return pickle.loads(start_child(__name__, low_priority).communicate(timeout=120)[0])


@pytest.mark.skipif(
    hasattr(os, "nice") and os.nice(0) >= 19, reason="the tests have the lowest priority already"
)
def test_a_child_gives_way_only_if_it_is_asked_to():
    assert priority_of_child(low_priority=True) < priority_of_child(low_priority=False)
