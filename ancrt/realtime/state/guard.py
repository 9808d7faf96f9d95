"""What the guard keeps. Each part is written by the module of `ancrt.realtime.guard` it names."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, REAL, SAMPLE, record_type, records

SURVEY = record_type(
    size=COUNT,  # of the FFT
    tables=ADDRESS,
    ring=COUNT,
    history=ADDRESS,  # of the microphones, and then of the drives
    gains=ADDRESS,  # (K, size): each loudspeaker's modelled power gain to all the microphones
    spectra=ADDRESS,  # (SPECTRA, size): see `share`
    rows_per_tick=COUNT,
    next_row=COUNT,  # 0 between two surveys
    clock=COUNT,  # at which the rows of this survey end
    last_clock=COUNT,  # and those of the one before
    own=REAL,  # the share of the microphones' power that the loudspeakers can have made
    new=REAL,  # the share that they cannot have made, and that was not there a while ago
    played=REAL,  # the loudspeakers' modelled sound, against that same power
    cancelled=REAL,  # and as much of it as the microphones lack
)
"""A comparison of the microphones' spectrum with that of the loudspeakers' modelled sound."""

GUARD = record_type(
    # `baseline`. Levels are powers against the baseline.
    watched_table=ADDRESS,  # a WATCHED record for each error microphone and monitor
    frame_ticks=COUNT,
    frame_reference=REAL,  # summed over the frame so far, over the reference microphones
    recent_reference=REAL,
    reference=REAL,  # its envelope, which falls no faster than a room's echo
    trusted_reference=REAL,  # as much of that as can be the noise's
    loudest_reference=REAL,  # of late, with the loudspeakers silent
    off_reference=REAL,  # while the baseline was measured; 0 until it has been
    quiet_seconds=REAL,  # since the loudspeakers' last sound made the round trip
    look_frames=COUNT,
    look_reference=REAL,
    level=REAL,
    strain=REAL,  # the level of the internal references, less a margin; 0 with none
    slow_level=REAL,  # the greater of those two, averaged for longer
    residual=REAL,  # `level`, averaged for as long
    power=REAL,  # of all the microphones together, averaged for as long
    # `share`.
    survey=SURVEY,
    # `watch`.
    best_residual=REAL,  # the lowest since control was last off
    doubt_seconds=REAL,  # for how long it has been far over that
    suspicion_seconds=REAL,  # the energy of the harm so far, in seconds of the noise alone
    strange_seconds=REAL,  # a leaky sum of the time for which a new sound has been heard
    foreign_until=COUNT,  # somebody else's sound counts as present until this clock
    # `trial`.
    phase=COUNT,
    ceiling=SAMPLE,  # the gain that control may have
    ramp_db=REAL,  # the same in decibels, which a trial leaves as it was
    probation_seconds=REAL,  # that are left
    on_level=REAL,  # of the latest trial, as are the fields down to `blamed`
    on_reference=REAL,
    off_level=REAL,
    off_power=REAL,
    peak_level=REAL,
    own_share=REAL,
    blamed=FLAG,
    echo=REAL,  # the most that can be left of control's sound
    trials=COUNT,  # that have ended
    verdict_clock=COUNT,
    familiar_power=REAL,  # the most that the room has lately made by itself
    unproven_power=REAL,  # the most since then, which may yet turn out to be control's
    # `account`.
    account=REAL,
    trip=COUNT,  # the Notice that ended this run, or 0
    trip_node=COUNT,
)

WATCHED = record_type(
    frame=REAL,  # summed over the frame so far, as are the next two
    frame_miss=REAL,  # the power of the error less its intended residual, if there is one
    frame_noise=REAL,  # the power of the node's internal reference, if it has one
    recent=REAL,
    recent_noise=REAL,
    noise=REAL,  # averaged for longer
    baseline=REAL,  # the power with control off, against that of the references
    look=REAL,  # summed while the loudspeakers are silent
    dead_seconds=REAL,
)
"""The powers at one microphone."""

AUDIT = record_type(
    sum_db=REAL,  # of the guard's level, over the frames since the last audit
    frames=COUNT,
    shortfall_db=REAL,
    tried=FLAG,  # a trial has been requested since the shortfall began
)
"""What `engine.audit` keeps."""

watched_at = records(WATCHED)
