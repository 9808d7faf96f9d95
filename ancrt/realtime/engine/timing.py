"""The callback's load, and the dropouts that its flags or the clock reveal.

Some host APIs never flag a dropout. The lag, which is the computer's time less the time of the
frames delivered, shows it all the same. Jitter and bursts of callbacks only add to the lag for a
moment, and drift moves it slowly. Lost frames raise its least value in one step, and for good.

A driver that starts with an empty output, as WASAPI does, has in reserve only what its latest
callback so far has left there. So whenever the lag is greater than ever, its output has run dry.
"""

import math

from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record

DROPOUT_FLAGS = 0b1111
"""PortAudio's underflows and overflows, of the input and of the output."""
WINDOW_SECONDS = 0.25
LEAST_LOSS_SECONDS = 0.0011
"""USB delivers on a grid of 1 ms, so drift alone can move the lag by that much at once."""
OPENING_WINDOWS = 3
"""A stream's first callbacks come early, as they fill its buffers."""
FLAG_WINDOWS = 4
"""A step this soon after a flag is the same dropout."""


@inlined
def measure_load(card: Record, frames: int, busy_seconds: float) -> None:
    """Take in how long a callback of so many frames was busy."""
    seconds = max(frames, 1) / card.rate
    decay = max(0.0, 1 - seconds)
    card.load = card.load * decay + (1 - decay) * busy_seconds / seconds
    card.peak_load = max(busy_seconds / seconds, card.peak_load * decay)
    card.longest_callback_seconds = max(busy_seconds, card.longest_callback_seconds * decay)
    card.block_frames = frames


@inlined
def count_flags(card: Record, flags: int) -> None:
    """Count a dropout if PortAudio's flags show one."""
    if flags & DROPOUT_FLAGS:
        card.dropouts += 1
        card.lag.flagged_until = card.lag.windows + FLAG_WINDOWS


@kernel
def follow_lag(card: Record, frames: int, now_seconds: float) -> None:
    """Take in a callback that began at `now_seconds`, after `card.card_frames` earlier frames."""
    lag = card.lag
    seconds = now_seconds - (card.card_frames + frames) / card.rate
    lag.least = min(lag.least, seconds) if lag.frames else seconds
    if card.reserve_seconds > 0:
        if lag.windows >= OPENING_WINDOWS and seconds > lag.greatest + LEAST_LOSS_SECONDS:
            card.unflagged_dropouts += lag.windows >= lag.flagged_until
            lag.flagged_until = lag.windows + FLAG_WINDOWS
        lag.greatest = max(lag.greatest, seconds) if card.card_frames else seconds
    lag.bursts += now_seconds - lag.last_callback > frames / card.rate / 2
    lag.frames, lag.last_callback = lag.frames + frames, now_seconds
    if lag.frames < WINDOW_SECONDS * card.rate:
        return
    # A stall that a large buffer has bridged is made up for within the second window.
    settled = min(lag.least, lag.previous_least)
    step = settled - lag.settled if lag.windows >= OPENING_WINDOWS else -math.inf
    # A driver that wakes seldom loses a whole burst at a time, and its timing is coarser.
    burst_seconds = lag.frames / card.rate / max(1, lag.bursts)
    if step > max(LEAST_LOSS_SECONDS, burst_seconds / 2):
        card.lost_seconds += step
        card.unflagged_dropouts += lag.windows >= lag.flagged_until
    elif lag.windows >= OPENING_WINDOWS:
        lag.greatest += step
    lag.settled, lag.previous_least = settled, lag.least
    lag.windows, lag.frames, lag.bursts = lag.windows + 1, 0, 0
