"""What the guard keeps: `engine.baseline`, `engine.guard` and `engine.audit`."""

from ancrt.realtime.compiled.memory import ADDRESS, COUNT, FLAG, REAL, SAMPLE, record_type, records

GUARD = record_type(
    watched_table=ADDRESS,  # a WATCHED record for each error microphone and monitor
    # Levels, which `engine.baseline` writes. Those without a unit are powers.
    frame_ticks=COUNT,
    frame_reference=REAL,  # summed over the frame so far, over the reference microphones
    recent_reference=REAL,
    surge_seconds=REAL,  # for how long it has been over what the baseline allows for
    reference=REAL,  # its envelope, which falls no faster than a room's echo
    loudest_reference=REAL,  # of late, with the loudspeakers silent
    off_reference=REAL,  # while the baseline was measured; 0 until it has been
    quiet_frames=COUNT,  # since the loudspeakers' sound died away
    look_frames=COUNT,
    look_reference=REAL,
    look_loudest_reference=REAL,
    level=REAL,  # the microphones' power, against the baseline
    slow_level=REAL,  # the same, averaged for longer
    crest=REAL,  # the highest level that the noise alone reaches in a look, against its mean
    look_peak=REAL,
    echo=REAL,  # the most that can be left of control's sound, against the baseline
    lowest_off=REAL,  # of `slow_level`, since control went off
    interrupted=FLAG,  # the level has risen since then, which no echo does
    on_frames=COUNT,  # with control sounding, since suspicion arose
    on_reference=REAL,
    peak=REAL,  # the highest level since suspicion arose, control's echo included
    added_seconds=REAL,  # the energy over the baseline since then, in seconds of the noise alone
    frame_drive=REAL,  # summed over the frame so far, and over the loudspeakers
    drive=REAL,  # averaged as `slow_level` is
    # The trial, which `engine.guard` writes.
    phase=COUNT,
    phase_seconds=REAL,
    ceiling=SAMPLE,  # the gain that control may have
    ducked=FLAG,  # the ceiling is zero
    suspicion_seconds=REAL,  # the energy over what is allowed, in seconds of the noise alone
    strikes=REAL,
    return_gain=REAL,  # from which the ceiling rises after a look
    harm_seconds=REAL,  # the energy that the strikes added, in seconds of the noise alone
    baseline_margin=REAL,  # raises the baseline while an outside sound lasts
    margin_seconds=REAL,
    last_off_level=REAL,  # of the look before, against the baseline; 0 if it was interrupted
    good_drive=REAL,  # the drive with which control last helped clearly; it moves only slowly
    drove_harder=FLAG,  # the latest cut came at a much higher drive than that
    earned_strikes=REAL,  # those of the strikes for which that was so
    burst_level=REAL,  # the highest level since control last helped clearly
    clean_look=FLAG,  # the latest look heard the noise alone, with no outside sound
    best_level=REAL,  # the lowest, against the baseline, since control was last off
    on_level=REAL,  # at which control was switched off for a glance
    doubt_seconds=REAL,  # for how long the level has been far over its best
    trip=COUNT,  # the Notice that ended this run, or 0
    trip_node=COUNT,
)

WATCHED = record_type(
    frame=REAL,  # summed over the frame so far
    recent=REAL,
    baseline=REAL,  # the power with control off, against that of the references
    look=REAL,  # summed while the loudspeakers are silent
    on=REAL,  # summed while control is under suspicion
    dead_seconds=REAL,
    frame_miss=REAL,  # the power of the error less its intended residual, if there is one
    frame_noise=REAL,  # the power of the node's internal reference, if it has one
    noise=REAL,  # the same, averaged
)
"""The powers at one microphone."""

AUDIT = record_type(
    sum_db=REAL,  # of the guard's level, over the frames since the last audit
    frames=COUNT,
    shortfall_db=REAL,
    looked=FLAG,  # the guard has been asked for a look since the shortfall began
)

watched_at = records(WATCHED)
