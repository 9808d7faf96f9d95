import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys
from ancrt.realtime.compiled import shortcuts
shortcuts.KNOWN &= sys.argv[1] == "True"
from ancrt.realtime.compiled.jit import entry_point, kernel

@kernel
def square(x):
    return x * x

def cube(x):
    return x * square(x)

compiled = entry_point(cube, "float64(float64)")
print(compiled.ctypes(3.0), compiled.cache_hits)
"""


@pytest.mark.parametrize("shortcuts", [True, False])
def test_a_second_process_loads_what_the_first_compiled(tmp_path, shortcuts):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, tmp_path / "program.py", str(shortcuts)]
    variables = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    printed = [subprocess.check_output(command, env=variables, text=True) for _ in range(2)]
    assert [text.split() for text in printed] == [["27.0", "0"], ["27.0", "1"]]
