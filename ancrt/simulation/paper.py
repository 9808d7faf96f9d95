"""The experiments of the SB-WCFxLMS paper. docs/paper.md has the method and the results."""

from dataclasses import dataclass, replace
from pathlib import Path

from ancrt.errors import InputError
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.api import make_scenario
from ancrt.simulation.choices import usual_algorithms
from ancrt.simulation.scenario import Controller, Scenario, Setting

DATA_FILES = {
    "primary": "PrimaryPath_1x6.mat",
    "secondary": "SecondaryPath_6x6.mat",
    "noise": "compressor_16kHz.mat",
}
"""They hold 6 microphones × 512 taps, 6 microphones × 6 loudspeakers × 256 taps, and 17.5 s."""
DATA_SOURCE = "https://github.com/ANC-Research/IC-DMCANC-CPA"
SELF_BOOSTED = "sb-wcfxlms"


@dataclass(frozen=True)
class Case:
    """A noise, and its settings on the measured paths. The paper gives α, and no μ."""

    name: str
    title: str
    noise: str | None
    """The description of a generated noise, or None for the authors' recording."""
    alpha: Setting
    mu: float
    coupled_mu: float
    """The μ of the laws that adapt every filter with every error."""


CASES = (
    Case("tones", "five tones", "tones", (1000, 1000, 2000, 2000, 1000, 1000), 6e-8, 6e-8),
    Case("compressor", "the compressor", None, 100, 1e-5, 3e-6),
    Case("band", "200 to 600 Hz", "band", 10, 3e-6, 1e-6),
)


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    title: str
    scenario: Scenario
    controllers: dict[str, Controller]


def experiments(data: Path | None, seconds: float) -> tuple[list[Experiment], tuple[str, ...]]:
    """Plan each noise with a shared and with separate references, and say what they run on."""
    if data is None:
        base, notes = make_scenario(seconds=seconds)
        note = (
            "Using the virtual rig, with generated machine noise for the compressor, and automatic "
            f"μ and α. --data takes a folder with the authors' measurements, from {DATA_SOURCE}."
        )
    else:
        primary, secondary, noise = (_find(data, name) for name in DATA_FILES.values())
        base, notes = make_scenario(
            primary=primary, secondary=secondary, noise=noise, seconds=seconds
        )
        note = f"Using the authors' measured paths and compressor recording, from {data}."
    planned = []
    for case in CASES:
        if data is None and case.noise is None:
            case = replace(case, name="machine", title="machine noise")
        for separate in (False, True):
            kind, references = ("separate", "references") if separate else ("shared", "reference")
            planned.append(
                Experiment(
                    f"{case.name}-{kind}",
                    f"{case.title}, {kind} {references}",
                    replace(base, noise=case.noise or base.noise, separate_references=separate),
                    _controllers(case if data else None, separate),
                )
            )
    return planned, (note, *notes)


def _controllers(case: Case | None, separate_references: bool) -> dict[str, Controller]:
    """Return an experiment's controllers, by label.

    With no case, μ and α are automatic, as the paper's α suits only the level of its own paths.
    """
    label = ALGORITHMS[SELF_BOOSTED].label
    controllers = {}
    for name in usual_algorithms(separate_references):
        controller = Controller(name, strict=True)
        if case:
            mu = case.coupled_mu if name in ("centralized", "collocated") else case.mu
            controller = replace(controller, mu=mu, alpha=case.alpha)
        controllers[ALGORITHMS[name].label] = controller
    if case:
        controllers[f"{label}, automatic μ and α"] = Controller(SELF_BOOSTED, strict=True)
    return controllers | {f"{label}, pre-trained": Controller(SELF_BOOSTED)}


def _find(folder: Path, name: str) -> Path:
    """Return the file of this name that is nearest to `folder`, in it or below it."""
    try:
        found = min(folder.rglob(name), key=lambda path: (len(path.parts), path), default=None)
    except OSError:
        found = None
    if found is None:
        raise InputError(
            f"There is no {name} in or below {folder}. Give --data a folder that holds "
            f"{', '.join(DATA_FILES.values())}, such as a copy of {DATA_SOURCE}."
        )
    return found
