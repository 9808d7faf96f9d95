"""The options that `simulate` and `compare` share, declared once."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ancrt.cli.output import say
from ancrt.errors import InputError

if TYPE_CHECKING:
    from ancrt.simulation.scenario import Controller, Scenario, Setting

Seconds = Annotated[float, Option(metavar="S", help="Simulated time under control.")]
Variable = Annotated[str | None, Option(metavar="NAME", help="Its variable, column or channel.")]
Rate = Annotated[float | None, Option(metavar="HZ", help="Its sample rate.")]
LeadIn = Annotated[float | None, Option(metavar="MS", help="How much to cut from its start.")]


def _file(text: str) -> Any:
    return Option(metavar="FILE", help=text)


def _axes(example: str) -> Any:
    return Option(metavar="ORDER", help=f"Its axes, such as {example}.")


@dataclass(frozen=True)
class ScenarioOptions:
    """The keywords of `make_scenario`."""

    primary: Annotated[Path | None, _file("Primary paths: a file or a folder.")] = None
    primary_variable: Variable = None
    primary_axes: Annotated[str | None, _axes("mic,source,tap")] = None
    primary_rate: Rate = None
    primary_lead_in_ms: LeadIn = None
    secondary: Annotated[Path | None, _file("Secondary paths, or a calibration.")] = None
    secondary_variable: Variable = None
    secondary_axes: Annotated[str | None, _axes("mic,speaker,tap")] = None
    secondary_rate: Rate = None
    secondary_lead_in_ms: LeadIn = None
    noise: Annotated[
        str | None,
        _file("A sound to loop at its own level; or tones:300,400, band:200-600 or machine."),
    ] = None
    noise_variable: Variable = None
    noise_axes: Annotated[str | None, _axes("sample,source")] = None
    noise_rate: Rate = None
    disturbance: Annotated[
        Path | None, _file("What the microphones heard of --noise, in place of --primary.")
    ] = None
    disturbance_variable: Variable = None
    disturbance_axes: Annotated[str | None, _axes("sample,mic")] = None
    disturbance_rate: Rate = None
    recording: Annotated[
        Path | None, _file("One by ancrt, for the noise and primary paths. Needs --secondary.")
    ] = None
    model: Annotated[Path | None, _file("The controller's secondary paths, if not true.")] = None
    model_error: Annotated[
        float | None, Option(metavar="DB", help="A random error in the model, such as -20.")
    ] = None
    nodes: Annotated[int | None, Option(metavar="N", help="Of the virtual rig; usually 6.")] = None
    sources: Annotated[int | None, Option(metavar="N", help="Of its noise; usually 1.")] = None
    separate_references: Annotated[
        bool, Option("--separate-references", help="Give each node a reference of its own.")
    ] = False
    no_reference: Annotated[
        bool, Option("--no-reference", help="The nodes have only their error microphones.")
    ] = False
    virtual_monitors: Annotated[
        bool,
        Option("--virtual-monitors", help="Make it quiet at the monitors, and never read them."),
    ] = False
    seconds: Seconds = 60.0
    sample_rate: Annotated[int, Option(metavar="HZ", help="The rate of control.")] = 16000
    latency: Annotated[int, Option(metavar="SAMPLES", help="Added to the secondary paths.")] = 0
    reference_snr: Annotated[
        float, Option(metavar="DB", help="Over the references' own noise; inf for none.")
    ] = 40.0
    seed: Annotated[int, Option(metavar="N", help="Of the random signals.")] = 0

    def scenario(self, replay: bool) -> tuple["Scenario", tuple[str, ...]]:
        """Make the scenario, and print how its files were read."""
        from ancrt.simulation.api import make_scenario

        scenario, notes = make_scenario(**asdict(self), replay=replay)
        for note in notes:
            say(note)
        return scenario, notes


@dataclass(frozen=True)
class ControlOptions:
    taps: Annotated[str, Option(metavar="N", help="Of each control filter, or auto.")] = "512"
    mu: Annotated[
        str, Option(metavar="VALUES", help="Step size μ: one, or one per node with commas.")
    ] = "auto"
    alpha: Annotated[str, Option(metavar="VALUES", help="Penalty factor α, likewise.")] = "auto"
    period: Annotated[float, Option(metavar="S", help="T, between center point updates.")] = 1.0
    center: Annotated[
        str, _file("Saved center points or a library; or following, pretrained or zero.")
    ] = "pretrained"
    references: Annotated[
        str, Option(metavar="WHICH", help="Those that a center point uses: own, or all.")
    ] = "own"
    monitor_weight: Annotated[
        float, Option(metavar="WEIGHT", help="Of each monitor in training; 1 is as an error.")
    ] = 0.0
    output_limit: Annotated[
        float,
        Option(metavar="PEAK", help="The limiter's level.  [default: off]", show_default=False),
    ] = math.inf
    group_size: Annotated[
        int | None, Option(metavar="N", help="Split the nodes into groups that know no other.")
    ] = None
    strict: Annotated[bool, Option("--strict", help="Run the published equations alone.")] = False

    def controller(self, algorithm: str) -> "Controller":
        from ancrt.rig.rig import is_keyword
        from ancrt.simulation.choices import algorithm_named
        from ancrt.simulation.scenario import Controller

        values = asdict(self)
        values.update(mu=_setting("mu", self.mu), alpha=_setting("alpha", self.alpha))
        values["taps"] = _taps(self.taps)
        values["references"] = self.references.strip().casefold()
        if is_keyword("center", self.center):
            values["center"] = self.center.strip().casefold()
        if self.strict and values["center"] not in ("pretrained", "zero"):
            say("--strict starts from zero, so --center is not used.", "yellow")
        return Controller(algorithm_named(algorithm), **values)

    def check_counts(self, nodes: int) -> None:
        """Refuse a list of values that is not one for each node, as a decimal comma makes."""
        for option, text in (("mu", self.mu), ("alpha", self.alpha)):
            if (count := text.count(",") + 1) not in (1, nodes):
                raise InputError(
                    f"--{option} {text} is {count} values, as commas separate them. Give one "
                    f"value, or one for each of {nodes} nodes, and write decimals with a point."
                )


def numbers(option: str, text: str) -> tuple[float, ...]:
    """Parse an option's list of numbers, which commas separate."""
    # Nobody lists a number as 01, and only α can be 0.
    if re.search(r"\d,0\d", text) or ("alpha" not in option and re.match(r"0,\d+(e|$)", text)):
        raise InputError(
            f"--{option} {text} seems to have a decimal comma, and commas separate values. Write "
            "decimals with a point, as in 0.01."
        )
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        values = (math.nan,)
    if not all(0 <= value < math.inf for value in values):
        raise InputError(
            f"Cannot use --{option} {text!r}. Give finite numbers that are not negative, with "
            "decimal points, and commas between them."
        )
    return values


def _taps(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text.strip().casefold()


def _setting(option: str, text: str) -> "Setting":
    return "auto" if text.strip().casefold() == "auto" else numbers(option, text)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a dataclass, as options of their own."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
    }
    flat = [p for p in parameters if p.name not in groups]
    for group in groups.values():
        flat += inspect.signature(group).parameters.values()

    @wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered
