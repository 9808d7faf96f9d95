"""What `engine.picking` keeps."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, REAL, record_type, records

SHELF = record_type(
    entries=COUNT,  # entry 0 is for a noise that fits none of the others
    homes=ADDRESS,  # (entries, K, taps): the center points as they were saved
    learnt=ADDRESS,  # the same, as each node last left them
    signatures=ADDRESS,  # (entries, K, BANDS)
    limits_db=ADDRESS,  # (entries, K): the error against the reference, over which an entry fails
    bands=ADDRESS,  # (fft_size,): the band of each of the analysis's bins; BANDS for none
    heard=ADDRESS,  # (K, 2·BANDS): the recent spectrum of each node's reference, and room to work
)
"""A library, as Python lends it to the callback."""

PICKING = record_type(
    entry=COUNT,
    picks=COUNT,
    candidate=COUNT,  # the entry that has lately fitted better
    candidate_samples=COUNT,  # and for how long
    failed=COUNT,  # a bit for each entry that has been tried in vain
    retry_clock=COUNT,  # when those are forgotten
    proven=FLAG,  # the present entry has done what it promised
    judged_from=COUNT,  # the clock at which its sound has arrived
    error_sum=REAL,
    reference_sum=REAL,
    judged_ticks=COUNT,
)

shelf_at = records(SHELF)
