"""The whole check: the computer, and with a rig its card, and what to advise from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ancrt.devices.backends.info import Stream
from ancrt.devices.backends.names import choose
from ancrt.errors import AncrtError, InputError, RigError
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.jobs.check import match_rig
from ancrt.session.supervisor.link import Progress
from ancrt.tools.doctor.computer import Computer, describe_computer
from ancrt.tools.doctor.opening import Opening, try_opening
from ancrt.tools.doctor.trials import Trial, try_sizes
from calibration.result import Calibration


@dataclass(frozen=True)
class Examination:
    computer: Computer
    rig: Rig | None = None
    calibrated: bool = False
    """Whether the load was that of the rig's measured paths, and not of made-up ones."""
    adjustable: bool = False
    """Whether the rig's `buffer_size` sets the buffer, as it does not on a JACK server."""
    stream: Stream | None = None
    trials: tuple[Trial, ...] = ()
    error: AncrtError | None = None
    """What kept the rig from running at any size."""

    @property
    def best(self) -> Trial | None:
        """The smallest size that was stable."""
        return next((trial for trial in self.trials if trial.stable), None)

    @property
    def recommended_buffer_size(self) -> int | None:
        return self.best.buffer_size if self.best and self.adjustable else None


def announcement(rig: Rig) -> str:
    """Return what the user has to be told before `examine` is called with this rig."""
    if rig.is_virtual:
        return "This is the virtual rig, so the check makes no sound."
    return (
        f"The check makes sound: short bursts of soft noise from output {rig.nodes[0].speaker} of "
        f"{rig.audio.output_device or rig.audio.device}, for up to three minutes. Keep ears away "
        "from that loudspeaker. The other outputs stay silent."
    )


def examine(
    rig: Rig | None,
    calibration: Calibration | None,
    progress: Progress,
    on_result: Callable[[Examination], object] = lambda _: None,
) -> Examination:
    """Check the computer, and try a rig's buffer sizes. No session may have the card open.

    `on_result` gets the findings so far, whenever they have grown. `progress` is called often,
    and may raise `Cancelled` to end the check.
    """
    if rig and calibration:
        match_rig(calibration, rig)
    progress("Looking at the computer", None)
    found = Examination(describe_computer(), rig, calibration is not None)
    on_result(found)
    if rig is None:
        return found
    streams: list[Stream] = []

    def open_card(size: int | None, seconds: float) -> Opening:
        stage = f"Trying a buffer of {size} frames" if size else "Trying the device"
        sized = revise(rig, audio={"buffer_size": size})
        opening = try_opening(sized, calibration, seconds, lambda *_: progress(stage, None))
        streams.append(opening.stream)
        return opening

    try:
        sizes = _buffer_sizes(rig, found.computer)
        for trial in try_sizes(sizes or [None], open_card):
            stream, trials = streams[-1] if streams else None, (*found.trials, trial)
            found = replace(found, adjustable=bool(sizes), stream=stream, trials=trials)
            on_result(found)
    except InputError as error:
        return replace(found, error=error)
    if all(trial.refusal for trial in found.trials):
        return replace(found, error=RigError(found.trials[-1].refusal))
    return found


def _buffer_sizes(rig: Rig, computer: Computer) -> tuple[int, ...]:
    if rig.is_virtual or not computer.audio.portaudio:
        return ()
    return choose(rig.audio, computer.audio.devices)[0].buffer_sizes
