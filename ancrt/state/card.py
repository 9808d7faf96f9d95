"""What `engine.callback` keeps about the sound card and its inputs."""

from ancrt.compiled.memory import record_type
from ancrt.state.fields import ADDRESS, COUNT, REAL, SAMPLE

CARD = record_type(
    input_channels=COUNT,
    output_channels=COUNT,
    ratio=COUNT,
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
    counts_per_frame=REAL,
    load=REAL,  # time in the callback against real time, over about a second
    peak_load=REAL,
    card_frames=COUNT,
    dropouts=COUNT,
)

INPUT = record_type(
    channel=COUNT,
    offset=SAMPLE,  # DC
    clipped_samples=COUNT,
    clipped_until=COUNT,  # the clock at which the last bad sample has left the filters
)
