"""Trying buffer sizes from small to large, and judging each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ancrt import limits
from ancrt.devices.backends.host_apis import shows_its_buffer
from ancrt.errors import RigError
from ancrt.tools.doctor.opening import Opening
from calibration.forecast.limits import SPEED_OF_SOUND

GLANCE_SECONDS, PROOF_SECONDS = 2.0, 8.0
"""The load runs briefly in a size's first opening, and at length in its second."""
MOST_LOAD = 0.8
STABLE = "stable"

Opener = Callable[[int | None, float], Opening]
"""It opens the card with a buffer size, and runs the load for so many seconds."""


@dataclass(frozen=True)
class Trial:
    """What one buffer size did. What could not be measured is None."""

    buffer_size: int | None
    """The size that the driver gave, where it shows that, or else the one asked for."""
    verdict: str
    """The word "stable", or else what is wrong."""
    seconds: float = 0.0
    """The time under load, in both openings together."""
    dropouts: int | None = None
    worst_callback_ms: float | None = None
    load: float | None = None
    round_trip_ms: float | None = None
    """The delay from the first node's output to its error input, the air included."""
    repeats: bool | None = None
    """Whether the round trip was the same in both openings."""
    lead_m: float | None = None
    """How much nearer to the source than the error microphone a reference has to be."""
    refusal: str | None = None
    """The error, if the card did not open or did not keep running."""

    @property
    def stable(self) -> bool:
        return self.verdict == STABLE


def try_sizes(sizes: Sequence[int | None], open_card: Opener) -> Iterator[Trial]:
    """Try each size in two openings. It ends after two stable sizes: the best, and a reserve."""
    given, stable_sizes = 0, 0
    for size in sizes:
        if size and size <= given:
            continue  # The driver has rounded a smaller request up to this or beyond.
        try:
            first = open_card(size, GLANCE_SECONDS)
            if size and _frames(first, size) == given:
                continue  # The driver goes no higher.
            second = open_card(size, GLANCE_SECONDS if first.dropouts else PROOF_SECONDS)
        except RigError as error:
            yield Trial(size, "does not run", refusal=str(error))
            continue
        trial = judge(size, first, second)
        yield trial
        given, stable_sizes = trial.buffer_size or 0, stable_sizes + trial.stable
        if stable_sizes == 2:
            return


def judge(size: int | None, *openings: Opening) -> Trial:
    """Sum up the openings of one buffer size."""
    stream, frames = openings[0].stream, _frames(openings[0], size)
    dropouts = sum(one.dropouts for one in openings)
    worst_seconds = max(one.worst_callback_seconds for one in openings)
    load = max(one.load for one in openings)
    heard = [one.echoes for one in openings if one.echoes]
    delay_seconds = max((e[0].delay_samples / stream.sample_rate for e in heard), default=None)
    if dropouts:
        verdict = "drops out"
    elif any(echoes[-1].shift_from(echoes[0]) for echoes in heard):
        verdict = "round trip jumps"
    elif load > MOST_LOAD or (frames and worst_seconds > frames / stream.device_rate):
        verdict = "no time to spare"
    elif delay_seconds and delay_seconds > limits.MAX_DELAY_SECONDS:
        verdict = "too slow"
    else:
        verdict = STABLE
    return Trial(
        frames,
        verdict,
        sum(one.seconds for one in openings),
        dropouts,
        1000 * worst_seconds,
        load,
        round_trip_ms=None if delay_seconds is None else 1000 * delay_seconds,
        repeats=not heard[1][0].shift_from(heard[0][0]) if len(heard) > 1 else None,
        lead_m=None if delay_seconds is None else SPEED_OF_SOUND * delay_seconds,
    )


def _frames(opening: Opening, size: int | None) -> int | None:
    return opening.block_frames if shows_its_buffer(opening.stream.host_api) else size
