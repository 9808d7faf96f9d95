"""Naming several things in one sentence."""

from collections.abc import Iterable, Sequence


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """Name numbered things, as in "node 2", "nodes 1 and 3" or "nodes 1 to 6"."""
    ordered = sorted(set(numbers))
    if len(ordered) == 1:
        return f"{noun} {ordered[0]}"
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"{noun}s {ordered[0]} to {ordered[-1]}"
    return f"{noun}s {listed([str(number) for number in ordered])}"
