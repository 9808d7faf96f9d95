"""What `engine.guard` keeps."""

from ancrt.compiled.memory import record_type
from ancrt.state.fields import ADDRESS, COUNT, FLAG, REAL

GUARD = record_type(
    ducked=FLAG,
    quiet_frames=COUNT,
    suspect_frames=COUNT,
    trial_phase=COUNT,
    trial_frames=COUNT,
    trip=COUNT,
    trip_node=COUNT,
    table=ADDRESS,
)

WATCHED = record_type(
    frame_error=REAL,
    frame_reference=REAL,
    recent_error=REAL,
    recent_reference=REAL,
    off_error=REAL,
    off_reference=REAL,
    excuse=REAL,  # raises the off level for a while after an outside sound
    trial_error=REAL,
    trial_reference=REAL,
    previous_error=REAL,
    previous_reference=REAL,
    dead_frames=COUNT,
)

AUDIT = record_type(shortfall_db=REAL, proven=FLAG)
