"""What `engine.tuner` keeps for each node."""

from ancrt.realtime.compiled.memory import COUNT, FLAG, REAL, record_type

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
