import runpy
import sys
from types import SimpleNamespace

from ancrt.realtime import compiled
from ancrt.realtime.compiled import shortcuts


def test_a_later_numba_is_used_without_its_insides(monkeypatch):
    later = SimpleNamespace(
        version_info=SimpleNamespace(short=(1, 0)),
        cfunc=lambda signature, **options: lambda function: (function, signature, options),
    )
    monkeypatch.setitem(sys.modules, "numba", later)
    for name in [name for name in sys.modules if name.startswith("numba.")]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "ancrt.realtime.compiled.numba_0_68", raising=False)
    monkeypatch.delattr(compiled, "numba_0_68", raising=False)
    loaded = runpy.run_path(shortcuts.__file__)
    assert loaded["part_options"]() == {}
    assert loaded["cached_c_function"](abs, "void()") == (abs, "void()", {"cache": True})
