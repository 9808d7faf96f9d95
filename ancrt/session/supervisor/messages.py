"""All that the supervisor can be told, and all that it can set off.

A job holds a ticket, which is any object. What it says with a ticket that Stop has taken away is
refused with `Cancelled`. Nodes count from 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import dataclass_transform

from ancrt.realtime.engine.orders import Center, Probe
from ancrt.rig.rig import Rig
from ancrt.session.faults import Fault
from ancrt.session.meters.levels import Slice
from ancrt.session.remarks import Remark
from ancrt.session.supervisor.knowledge import Check, Training
from ancrt.session.supervisor.phases import State
from ancrt.session.supervisor.symptoms import Observation
from calibration.dsp.interference import Interference
from calibration.result import Calibration


@dataclass_transform(frozen_default=True)
class _Value:
    """Every subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)


class Message(_Value):
    """Anything that the supervisor can be told."""


# From the user.


class Stop(Message):
    """Fade out, and cancel every job."""


class Revise(Message):
    """Change the rig's settings. `edit` may refuse, and then nothing changes."""

    edit: Callable[[Rig], Rig]
    given: tuple[tuple[int, str], ...] = ()
    """The nodes' values that it sets, such as (0, "mu"), whether they change or not."""


class Mute(Message):
    node: int
    muted: bool


class Freeze(Message):
    frozen: bool


class Bypass(Message):
    bypassed: bool


class CheckEars(Message):
    checking: bool


class UseCalibration(Message):
    calibration: Calibration


class GiveBack(Message):
    """Stop, go back to these settings, and forget what was trained for those on loan."""

    rig: Rig


class Reset(Message):
    """Glide to these center points, and forget past caution if `confident`."""

    center: Center
    confident: bool = False


class SupplyCenter(Message):
    """Center points from the user's own model."""

    center: Center


# From the stream, and from the trainer.


class Opened(Message):
    on_clock: bool


class Closed(Message):
    pass


class Lost(Message):
    pass


class Observed(Message):
    observation: Observation


class Measured(Message):
    """The meters have measured a tenth of a second under control."""

    part: Slice


class Solved(Message):
    """The trainer has better center points, for the series that it was started for."""

    series: int
    center: Center


class Doubt(Message):
    """The trainer winds an output up to no effect, so a loudspeaker may be dead."""

    series: int


class TrainerHealth(Message):
    """The trainer has died or is late, or it is `working` again."""

    working: bool


class TrainerRests(Message):
    """The noise and what is left of it are steady, or no longer are."""

    resting: bool


# From jobs.


class Enlist(Message):
    """A job has been asked for, and waits for its turn."""

    ticket: object
    state: State | None
    """What the session does meanwhile. None leaves it as it is, with control on or off."""
    starts: bool = False


class JobMessage(Message):
    ticket: object


class Begin(JobMessage):
    """It is this job's turn, and control ends. The rig's past faults are forgotten `afresh`."""

    state: State
    afresh: bool = False


class Silence(JobMessage):
    pass


class Play(JobMessage):
    probe: Probe | None


class Correct(JobMessage):
    calibration: Calibration


class KeepOut(JobMessage):
    interference: Interference


class ChooseLength(JobMessage):
    taps: int


class Trained(JobMessage):
    training: Training | None


class Restore(JobMessage):
    """Go back to the algorithm that was set before one that has been refused."""

    algorithm: str
    training: Training | None


class Recenter(JobMessage):
    """Go over to these center points, which have just been trained, with control on."""

    center: Center


class Engage(JobMessage):
    """Switch control on. The time under control counts from here if it `starts`."""

    center: Center
    starts: bool = False


class Trip(Message):
    """Why the guard silenced the rig."""

    notice: int
    node: int = -1
    account: float = 0.0
    """The guard's account of harm."""


class Probed(JobMessage):
    """A probe has checked the paths, after a trip or a collapse."""

    check: Check


class Try(JobMessage):
    """Request a trial of the guard."""


class Remeasure(JobMessage):
    """Control ends, so that paths can be measured again."""


class Cause(Enum):
    """What a recovery has found that may explain a trip."""

    UNKNOWN = auto()
    BROKEN_NODE = auto()
    WRONG_MODEL = auto()
    """The model's delay or gains have been corrected, or its paths measured again."""
    OUTDATED_CENTER = auto()
    """The center points were trained for another noise than the present one."""


class Judge(JobMessage):
    """Decide what a trip means."""

    trip: Trip
    cause: Cause


class Finish(JobMessage):
    pass


class Fail(JobMessage):
    """The job has ended early, which silences the rig. With `faults`, it is then faulted."""

    faults: tuple[Fault, ...] = ()


# What the supervisor sets off.


class Recover(_Value):
    ticket: object
    trip: Trip


class Investigate(_Value):
    """Probe the paths while control goes on."""

    ticket: object


class Foresee(_Value):
    """Make a forecast from the last seconds, for a run that started without listening."""

    ticket: object


Launch = Recover | Investigate | Foresee
Effect = Fault | Remark | Launch
