"""What `engine.centers` keeps."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, SAMPLE, record_type, records

GIVEN = record_type(
    serial=COUNT,
    own=ADDRESS,  # (K, taps): each node's filter on its own reference
    cross=ADDRESS,  # a bank with its filters on the other references; 0 for none
    aims=ADDRESS,  # a bank from the references to the intended residuals; 0 for none
    shelf=ADDRESS,  # a library's SHELF; 0 for none
    trained=FLAG,
    handover=FLAG,
)
"""The center points of all nodes, as Python lends them to the callback."""

CENTERS = record_type(
    current=ADDRESS,  # each of these three is a GIVEN, or 0
    previous=ADDRESS,  # while it fades out
    pending=ADDRESS,  # until the present fade has ended, and its bank is ready
    ready_clock=COUNT,  # when the pending bank has looked ahead for long enough
    afresh=FLAG,  # one of those that came since the last change was no handover
    oldest_serial=COUNT,  # Python may free all that came before it
    fade_ticks=COUNT,
    ticks_left=COUNT,  # of the fade, with the present one
    leaving=ADDRESS,  # (K, taps): the old filters on the own references, less the new ones
    aims=ADDRESS,  # those of `current` while control is active, and else 0
    aimed=ADDRESS,  # (K, 2·TICK): the intended residuals
    misses=ADDRESS,  # (K, TICK): the errors less those
    adding=FLAG,  # `added` is in use during this tick
    added=ADDRESS,  # (K, 2·TICK): what a node plays beside its law's y
)

NODE_CENTER = record_type(
    handovers=COUNT,
    cross_scale=SAMPLE,  # of the filters on other references; below 1 after a retreat
    cross_gain=SAMPLE,  # glides to it
    cross_slope=SAMPLE,  # for each sample of this tick
    previous_gain=SAMPLE,
)

given_at = records(GIVEN)
