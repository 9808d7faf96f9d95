"""What `engine.cleaning` keeps."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, REAL, SAMPLE, record_type, records

CLEANING = record_type(
    hums=ADDRESS,  # for each row of a block, the address of its notches, or 0
    high_pass=ADDRESS,  # 0 for none
)
"""It is made anew when a model asks for another cleaning, and installed by one store."""

HEALTH = record_type(
    clipped_samples=COUNT,  # as the input had them a tick ago
    dead_share=REAL,  # of the recent ticks
    clipped_share=REAL,
    dead_until=COUNT,  # it counts as dead until this clock
    clipping_until=COUNT,
    left_out=FLAG,
    gain=SAMPLE,  # fades it out of the control path and in again
    slope=SAMPLE,  # for each sample of this tick
)
"""Whether a reference is fit to be used, and the fade that takes it out or brings it back."""

cleaning_at = records(CLEANING)
