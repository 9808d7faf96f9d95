"""What `engine.callback` and `engine.timing` keep about the sound card and its inputs."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, REAL, SAMPLE, record_type

LAG = record_type(
    windows=COUNT,
    frames=COUNT,  # in the present window
    bursts=COUNT,  # callbacks in it that did not follow the last one at once
    last_callback=REAL,
    least=REAL,  # in seconds, as are the next two
    previous_least=REAL,
    settled=REAL,
    greatest=REAL,  # since the stream opened, allowing for drift
    flagged_until=COUNT,  # a number of windows
)
"""The computer's time less the time of the frames delivered."""

CARD = record_type(
    rate=REAL,
    input_channels=COUNT,
    output_channels=COUNT,
    ratio=COUNT,  # card frames for each control sample
    phase=COUNT,  # card frames since the last control sample
    decimator=ADDRESS,
    decimator_taps=COUNT,
    interpolator=ADDRESS,  # (ratio, interpolator_taps)
    interpolator_taps=COUNT,
    card_history=ADDRESS,
    card_stride=COUNT,
    thread_function=ADDRESS,
    thread=ADDRESS,  # that runs the callback
    clock_function=ADDRESS,
    seconds_per_count=REAL,
    load=REAL,  # time in the callback against real time, over about a second
    peak_load=REAL,
    card_frames=COUNT,
    block_frames=COUNT,  # of the latest callback
    longest_callback_seconds=REAL,  # fades over about a second, as the peak load does
    dropouts=COUNT,  # callbacks that PortAudio flagged
    unflagged_dropouts=COUNT,  # that only the clock showed
    lost_seconds=REAL,  # by the clock, flagged or not
    reserve_seconds=REAL,  # see `Engine.keep_reserve`
    lag=LAG,
)

INPUT = record_type(
    channel=COUNT,  # −1 for one that the card does not have
    virtual=FLAG,  # it is a virtual monitor
    offset=SAMPLE,  # DC
    clipped_samples=COUNT,
    clipped_until=COUNT,  # the clock at which the last bad sample has left the filters
)
