"""Octave's own text, which its `save` writes by default. Members are named as in MATLAB files."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ancrt.rig.files.source import check_size
from ancrt.rig.files.text import open_text
from ancrt.rig.importing.contents import Contents, Variable
from ancrt.rig.importing.formats.matlab import subscript

OCTAVE_TEXT = re.compile(r"^[#%] name: .+\n[#%] type: ", re.MULTILINE)
_FIELD = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(r"(u?int\d+ |float )?(complex )?(scalar|matrix)")
_Shape = tuple[int, ...]


class _Lines:
    """The lines of a file. The next one can be looked at before it is taken."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.upcoming = next(self._lines, "")

    def take(self) -> str:
        if not self.upcoming:
            raise EOFError("it ends inside a variable")
        line, self.upcoming = self.upcoming, next(self._lines, "")
        return line

    def field(self, key: str) -> str | None:
        """Take the next line if it is `# key: value`, and return the value."""
        found = _FIELD.match(self.upcoming)
        if not found or found[1] != key:
            return None
        self.take()
        return found[2].strip()

    def next_name(self) -> str | None:
        """Pass on to the next variable, and return its name, or None at the end of the file."""
        while self.upcoming:
            if name := self.field("name"):
                return name
            self.take()
        return None


def read_octave(path: Path) -> Contents:
    variables: list[Variable] = []
    with open_text(path) as text:
        lines = _Lines(text)
        while name := lines.next_name():
            variables += _members(name, lines, path)
    return Contents("Octave text", variables)


def range_variable(name: str, first: float, step: float, count: int) -> Variable:
    """Return a range such as `0:0.1:1`, of which Octave stores only the ends and the step."""
    return Variable(name, (1, count), lambda: first + step * np.arange(count)[None])


def _members(name: str, lines: _Lines, path: Path) -> Iterator[Variable]:
    """Read one value, from its type on, and yield the numeric arrays in it."""
    kind = _kind(lines)
    if kind.endswith("string"):
        _skip_text(lines)
    elif kind.endswith("range"):
        lines.take()
        first, last, step = map(float, lines.take().split()[:3])
        count = math.floor((last - first) / step + 1e-6) + 1 if step else int(last)
        yield range_variable(name, first, step, max(0, count))
    elif kind == "cell":
        for index in _cell_elements(lines):
            yield from _members(f"{name}{{{subscript(index)}}}", lines, path)
    elif kind == "struct":
        # Each field of a struct array is stored as a cell, with an element for each struct.
        is_single = math.prod(_shape(lines)[0]) == 1
        for field in _fields(lines):
            _kind(lines)
            for index in _cell_elements(lines):
                owner = name if is_single else f"{name}({subscript(index)})"
                yield from _members(f"{owner}.{field}", lines, path)
    elif _NUMERIC.fullmatch(kind):
        yield Variable.of(name, _numbers(lines, "complex" in kind, f"{name!r} in {path}"))
    else:
        # Objects and functions have fields as a struct does, which must not pass for variables.
        while lines.upcoming.strip() and not lines.upcoming.startswith(("# length:", "# name:")):
            lines.take()
        for field in _fields(lines):
            members = list(_members(f"{name}.{field}", lines, path))
            if kind == "scalar struct":
                yield from members


def _kind(lines: _Lines) -> str:
    kind = lines.field("type")
    if kind is None:
        raise ValueError("a variable has no type")
    return kind.removeprefix("global ")


def _shape(lines: _Lines) -> tuple[_Shape, bool]:
    """Return a value's shape, and whether numbers of that form are written row by row."""
    if lines.field("ndims"):
        return tuple(map(int, lines.take().split())), False
    return (int(lines.field("rows") or 1), int(lines.field("columns") or 1)), True


def _fields(lines: _Lines) -> Iterator[str]:
    for _ in range(int(lines.field("length") or 0)):
        yield _member_name(lines)


def _cell_elements(lines: _Lines) -> Iterator[_Shape]:
    """Pass on to each element of a cell in turn, and yield its index. The first axis is fastest."""
    shape = _shape(lines)[0]
    for position in range(math.prod(shape)):
        _member_name(lines)
        yield tuple(map(int, np.unravel_index(position, shape, order="F")))


def _member_name(lines: _Lines) -> str:
    name = lines.next_name()
    if name is None:
        raise EOFError("it ends inside a variable")
    return name


def _skip_text(lines: _Lines) -> None:
    """Pass over a string by its length in bytes, since its lines may look like anything."""
    for _ in range(int(lines.field("elements") or 0)):
        left = int(lines.field("length") or 0) + 1
        while left > 0 and lines.upcoming:
            left -= len(lines.take().encode())


def _numbers(lines: _Lines, is_complex: bool, origin: str) -> np.ndarray:
    shape, by_rows = _shape(lines)
    count = math.prod(shape) * (2 if is_complex else 1)
    check_size(origin, count)
    values = array("d")
    while len(values) < count:
        words = re.findall(r"[^\s(,)]+", lines.take())
        values.extend(math.nan if word == "NA" else float(word) for word in words)
    flat = np.frombuffer(values, complex if is_complex else float)
    return flat.reshape(shape, order="C" if by_rows else "F")
