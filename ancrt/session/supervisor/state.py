"""What the user wants of a rig and what is known about it, as one immutable value."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from ancrt.errors import InputError
from ancrt.realtime.codes import AUTO, Command
from ancrt.realtime.engine.orders import Center, NodeOrders, Orders, Probe
from ancrt.rig.centering import Source, center_source
from ancrt.rig.rig import Rig
from ancrt.session.paths import ears_are_outdated, resting_loudspeakers
from ancrt.session.supervisor.knowledge import Training
from ancrt.session.supervisor.messages import Cause
from ancrt.session.supervisor.phases import State
from ancrt.session.supervisor.schedule import Schedule
from ancrt.session.supervisor.symptoms import Symptoms
from calibration.dsp.interference import Interference
from calibration.result import Calibration


@dataclass(frozen=True)
class Supervision:
    """Only the supervisor makes new ones, and any thread may read them. Nodes count from 0."""

    rig: Rig
    state: State = State.CLOSED
    calibration: Calibration | None = None
    given_calibration: Calibration | None = None
    """That one as the user gave it, before anything was corrected or measured again."""
    training: Training | None = None
    interference: Interference | None = None
    """The rumble and the hum in the inputs, when they were last listened for."""
    chosen_taps: int = 512
    """The filters' length while the rig leaves that to be chosen."""
    on_clock: bool = True
    connected: bool = False

    bypassed: bool = False
    frozen: bool = False
    muted: frozenset[int] = frozenset()
    given: Counter[tuple[int, str]] = field(default_factory=Counter)
    """How often each node's μ and α have been set."""
    checks_ears: bool = False
    """Microphones have been put back at the virtual monitors, to check the result."""
    own_center: bool = False
    """The user's program supplies the center points, in the trainer's place."""

    chosen_center: Center | None = None
    """What the user gave while a job had control off. It replaces what that job resumes with."""

    generation: int = 0
    run: int = 0
    """The generation in which control was last switched on, or 0 while it is off."""
    center: Center | None = None
    center_number: int = 0
    probe: Probe | None = None
    probe_number: int = 0
    probe_owner: object | None = None
    """The ticket of the job that plays it."""

    tickets: frozenset[object] = frozenset()
    """The tickets of the jobs that may still change anything. Stop takes them all away."""
    own_tickets: frozenset[object] = frozenset()
    """Those of them that the supervisor gave out for its own jobs."""
    investigation: object | None = None
    """The ticket of the job that looks for a fault while control goes on."""

    schedule: Schedule = field(default_factory=Schedule)
    requests: Counter[Command] = field(default_factory=Counter)
    """As in `Orders`."""
    cuts: int = 0
    """How often the guard has cut control since Start."""
    disturbed: bool = False
    """As `Telemetry.is_disturbed`. The trainer is not to learn from that."""
    starts: int = 0
    series: int = 0
    """It counts the center points that the trainer did not supply. Each begins a new series of
    solutions, and makes those that are on their way worthless."""
    trainer_works: bool = True
    trainer_rests: bool = False
    seconds: float = 0.0
    """The time under control since Start."""
    faulty: frozenset[int] = frozenset()
    deaf: frozenset[int] = frozenset()
    """Nodes whose error microphone cannot be believed."""
    trips: tuple[Cause, ...] = ()
    """What was found to explain each of the guard's trips, since its account was last clear."""
    symptoms: Symptoms = field(default_factory=Symptoms)
    awaits_forecast: bool = False

    @property
    def misses_ears(self) -> bool:
        """A change of the room has cost paths to the virtual monitors, which the user had given."""
        calibration, given = self.calibration, self.given_calibration
        if not (calibration and given and self.rig.virtual_monitors) or calibration is given:
            return False
        resting = resting_loudspeakers(calibration, self.rig, self.rig.virtual_monitors)
        return bool(resting) or ears_are_outdated(calibration)

    @property
    def calibrated(self) -> Calibration:
        if self.calibration is None:
            raise InputError("The rig has no calibration. Calibrate it first, or load one.")
        return self.calibration

    @property
    def taps(self) -> int:
        return self.chosen_taps if self.rig.control.taps == "auto" else self.rig.control.taps

    @property
    def entry_names(self) -> tuple[str, ...]:
        """The names in the library that is in use, if one is."""
        return self.center.library.names if self.center and self.center.library else ()

    @property
    def silenced(self) -> frozenset[int]:
        return self.muted | self.faulty

    @property
    def unprobed(self) -> set[int]:
        """A muted loudspeaker stays silent, unless that leaves nothing to probe with."""
        return set(self.silenced if len(self.silenced) < len(self.rig.nodes) else self.faulty)

    @property
    def follows(self) -> bool:
        """The settings ask for a trainer that solves for center points while control runs."""
        return self.center_source == "following"

    @property
    def wants_trainer(self) -> bool:
        """The trainer is the one to supply the center points, and not the user's program."""
        return self.follows and not self.own_center

    @property
    def is_sounding(self) -> bool:
        return bool(self.run) and self.state is State.CONTROLLING and not self.bypassed

    @property
    def may_probe(self) -> bool:
        """A scheduled probe could be played now, and heard."""
        busy = self.investigation is not None or self.disturbed
        return self.is_sounding and self.rig.control.probing and not busy

    @property
    def holds_filters(self) -> bool:
        return self.frozen or self.bypassed or self.disturbed

    @property
    def filters_are_fixed(self) -> bool:
        """Nothing would mend filters that no longer suit the noise. Nodes only adapt to aims."""
        aimed = self.center is not None and self.center.aims is not None
        return self.frozen or (aimed and not self.orders.following)

    @property
    def center_source(self) -> Source:
        control = self.rig.control
        return center_source(control.algorithm, control.center, control.strict)

    @cached_property
    def orders(self) -> Orders:
        def value(k: int, name: str) -> float:
            setting = self.rig.setting(k + 1, name)
            return AUTO if setting == "auto" else float(setting)

        silenced = self.silenced
        return Orders(
            self.generation,
            tuple(
                NodeOrders(
                    value(k, "mu"),
                    value(k, "alpha"),
                    value(k, "period"),
                    k in silenced,
                    self.given[k, "mu"],
                    self.given[k, "alpha"],
                )
                for k in range(len(self.rig.nodes))
            ),
            self.run,
            self.requests,
            # A law that runs during a measurement is a rehearsal, which nobody is to hear.
            self.bypassed or (bool(self.run) and self.state is State.CALIBRATING),
            self.frozen,
            self.center,
            self.center_number,
            self.probe,
            self.probe_number,
            self.wants_trainer and self.trainer_works,
            self.checks_ears or self.state in (State.IDLE, State.CALIBRATING),
        )
