"""What `engine.boosting` and `engine.tuner` keep for each node."""

from ancrt.realtime.compiled.memory import COUNT, FLAG, REAL, record_type

BOOSTING = record_type(
    trained=FLAG,  # the center point was made for this noise
    recall_until=COUNT,  # gliding to the center point until this clock
    elapsed_ticks=COUNT,  # in the present period
    judged_ticks=COUNT,  # those of them that are in the two sums below
    error_sum_db=REAL,
    reference_sum_db=REAL,
    aimed_sum_db=REAL,  # by which the error is over the level that is judged, as the aim intends
    best_db=REAL,  # the lowest level of a period; infinite until there has been one
    previous_db=REAL,  # the last period's level
    previous_deviation=REAL,  # and its squared distance from the center point
    drifting_periods=COUNT,
    raised_by=REAL,  # by which drifts and retreats have raised the caution, for this noise
    steady_db=REAL,
    steady_periods=COUNT,
    lost_periods=COUNT,
    epoch=COUNT,  # the reference's, when the node was last armed
    center_updates=COUNT,
    handovers_seen=COUNT,  # the trainer's, at the end of the last period
)

TUNER = record_type(
    weight=REAL,  # evens out nodes whose own paths differ in gain; set when a model is loaded
    mu_anchor=REAL,  # the reference's power at which a given μ holds
    alpha_anchor=REAL,
    anchoring_until=COUNT,  # the anchors follow the reference until this clock
    auto_mu=REAL,
    auto_alpha=REAL,
    mu_now=REAL,  # these two are in use, whether given or automatic
    alpha_now=REAL,
    adapting=FLAG,
)
