"""The rate and the time zero of one signal, in a file whose other signals may have their own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.choice import names_other_role
from ancrt.rig.importing.contents import Variable
from ancrt.rig.importing.rates import check_rate, rate_of_interval, rate_of_times, zero_of_times
from ancrt.rig.importing.request import Request, listed, words_of

_RATE_NAME = re.compile(r"(fs|sr|f?sampl?(e|ing)?(rate|freq(uency)?)?|rate|framerate)(hz)?")
_STEP_NAME = re.compile(r"dt|ts|deltat|tinterval|sampl(e|ing)(time|period|interval)")


class Timing(NamedTuple):
    rate: float | None
    """The sample rate in Hz."""
    zero: int | None
    """The sample at which time is zero."""


@dataclass(frozen=True)
class _StatedRate:
    """A variable such as `fs`, `dt` or `fs_noise`."""

    name: str
    rate: float
    is_step: bool
    subject: frozenset[str]
    """The words of its name that say whose rate it is."""

    @property
    def is_possible(self) -> bool:
        return limits.MIN_SAMPLE_RATE <= self.rate <= limits.MAX_SAMPLE_RATE


class Clocks:
    """A file's rate variables and time axes, of which each signal takes the nearest."""

    def __init__(
        self,
        variables: Sequence[Variable],
        times: dict[str, np.ndarray],
        path: Path,
        request: Request,
    ) -> None:
        self._rates = [stated for stated in map(_stated_rate, variables) if stated]
        self._arrays = {variable.name for variable in variables if variable.size > 1}
        self._times, self._path, self._request = times, path, request

    def timing(self, signal: Variable, known_rate: float | None) -> Timing:
        """Return a signal's timing. `known_rate`, from an option or a header, overrules all."""
        axes = [
            name
            for name, values in self._times.items()
            if len(values) in signal.shape and not self._is_anothers(name, signal)
        ]
        axis = max(axes, key=lambda name: _nearness(name, signal.name), default=None)
        if axis is None:
            return Timing(known_rate or self._variable_rate(signal), None)
        self._request.notes.append(f"{axis!r} is its time axis.")
        times, origin = self._times[axis], f"{axis!r} in {self._path}"
        rate = (
            known_rate
            or self._variable_rate(signal, fewest_shared=_nearness(axis, signal.name)[0])
            or rate_of_times(times, axis.rpartition(".")[2], origin, self._request)
            or self._variable_rate(signal)
        )
        return Timing(rate, zero_of_times(times))

    def refuse_borrowing(self, signal: Variable) -> None:
        """Refuse a signal without a rate, if those beside it have one that may not be its own."""
        if others := [one.name for one in self._rates if self._is_anothers(one.name, signal)]:
            raise InputError(
                f"{self._path} states no sample rate for {signal.name!r}, only for other signals "
                f"in {listed(others)}. Give its rate with {self._request.flag('rate')}."
            )

    def _variable_rate(self, signal: Variable, fewest_shared: int = 0) -> float | None:
        """Return the rate of the nearest variable that shares enough structs with the signal."""
        ranks = {
            stated: self._rank(stated, signal)
            for stated in self._rates
            if self._may_describe(stated, signal)
            and _nearness(stated.name, signal.name)[0] >= fewest_shared
        }
        if not ranks:
            return None
        best = max(ranks.values())
        first, *equals = (stated for stated, rank in ranks.items() if rank == best)
        for other in equals:
            if abs(other.rate - first.rate) > 1e-3 * abs(first.rate):
                raise InputError(
                    f"{self._path} gives {first.rate:g} Hz in {first.name!r} and {other.rate:g} Hz "
                    f"in {other.name!r}. Give the rate of {signal.name!r} with "
                    f"{self._request.flag('rate')}."
                )
        self._request.notes.append(f"{first.name!r} is its sample rate.")
        return check_rate(first.rate, f"{first.name!r} in {self._path}", self._request)

    def _may_describe(self, stated: _StatedRate, signal: Variable) -> bool:
        if self._is_anothers(stated.name, signal):
            return False
        if stated.subject and not stated.is_possible:
            return False
        is_named = stated.subject <= set(words_of(signal.name))
        return is_named or all(map(self._request.role.is_named_by, stated.subject))

    def _is_anothers(self, name: str, signal: Variable) -> bool:
        """Return whether a name is in another signal's struct, as `left.fs` is for `right.h`."""
        owner = name.rpartition(".")[0]
        if not owner or signal.name.startswith(f"{owner}."):
            return False
        shared = _nearness(name, signal.name)[0]
        parts, signal_parts = name.split("."), signal.name.split(".")
        twin = ".".join(parts[: shared + 1] + signal_parts[shared + 1 :])
        return twin in self._arrays or names_other_role(parts[shared], self._request)

    @staticmethod
    def _rank(stated: _StatedRate, signal: Variable) -> tuple[int, ...]:
        """Return how well a rate variable fits a signal. Earlier entries count for more."""
        same_numbers = re.findall(r"\d+", stated.name) == re.findall(r"\d+", signal.name)
        return (
            *_nearness(stated.name, signal.name),
            stated.is_possible,
            bool(stated.subject),
            same_numbers,
            not stated.is_step,
        )


def _nearness(name: str, signal: str) -> tuple[int, int]:
    """Return how many structs hold both, and minus the number of others around `name`."""
    owners = name.split(".")[:-1]
    pairs = zip(owners, signal.split(".")[:-1], strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    return shared, shared - len(owners)


def _stated_rate(variable: Variable) -> _StatedRate | None:
    """Return the rate that a single number states, if its name begins or ends as a rate's."""
    if variable.size != 1:
        return None
    words = words_of(variable.name.rpartition(".")[2])
    for count in range(len(words), 0, -1):
        for named, subject in ((words[:count], words[count:]), (words[-count:], words[:-count])):
            is_step = bool(_STEP_NAME.fullmatch("".join(named)))
            if is_step or _RATE_NAME.fullmatch("".join(named)):
                value = float(variable.load().real.item())
                rate = rate_of_interval(value) if is_step and value > 0 else value
                return _StatedRate(variable.name, rate, is_step, frozenset(subject))
    return None
