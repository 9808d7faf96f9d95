"""Calibrations, forecasts and live levels, as the terminal shows them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from rich.console import Group
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ancrt.cli.output import say
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.listeners import listening_rows
from ancrt.session.status import Status
from ancrt.session.supervisor.phases import State
from calibration.dsp.band import playable_band
from calibration.dsp.spectra import band_mean
from calibration.forecast.forecast import Forecast
from calibration.forecast.zone import quiet_zone
from calibration.result import Calibration
from calibration.wording import listed

FULL_BAR_DB = 60.0
SUMMARY_SECONDS = 5
_FIGURES = ("Fit (dB)", "SNR (dB)", "Coherence (0 to 1)")


def _table(*headings: str) -> Table:
    table = Table(box=None, header_style="bold")
    for heading in headings:
        table.add_column(heading, justify="right" if "(" in heading else "left")
    return table


def calibration_report(calibration: Calibration, every_path: bool = False) -> Group:
    """Return a line for each node and each monitor, or with `every_path` one for each path."""
    leak = "is neutralised" if calibration.leakage.any() else "is below the noise"
    rate, taps = calibration.sample_rate, calibration.secondary.shape[-1]
    low_hz, high_hz = playable_band(calibration.secondary, rate)
    summary = (
        f"Round trip {calibration.round_trip_ms:.2f} ms, bulk delay {calibration.delay} samples at "
        f"{rate:g} Hz. The model has {taps} taps, or {1000 * taps / rate:.0f} ms. The loudspeakers "
        f"play from {low_hz:.0f} to {high_hz:.0f} Hz."
    )
    if calibration.reference_inputs:
        summary += f" Leakage into the references {leak}."
    return Group(
        _path_table(calibration) if every_path else _node_table(calibration), Text(summary)
    )


def _node_table(calibration: Calibration) -> Table:
    """Tabulate each node's own path, and the strongest path to each monitor."""
    table, figures = _table("Path", "Output", "Input", *_FIGURES, "Result"), _figures(calibration)
    for k, (_, error, speaker) in enumerate(calibration.routing):
        severities = {one.severity for one in calibration.findings if one.node in (k + 1, None)}
        result = next((word for word in ("failure", "warning") if word in severities), "pass")
        table.add_row(f"node {k + 1}", str(speaker), str(error), *figures(k, k), result)
    for index, channel in enumerate(calibration.monitor_inputs):
        if list(calibration.monitor_inputs).index(channel) < index:
            continue  # Its microphone was at an earlier monitor.
        k = int(calibration.monitor_snr_db[index].argmax())
        cells = figures(len(calibration.fit_db) + index, k)
        table.add_row(f"monitor {index + 1}", str(calibration.routing[k, 2]), str(channel), *cells)
    return table


def _path_table(calibration: Calibration) -> Table:
    nodes, figures = calibration.nodes, _figures(calibration)
    microphones = [f"error {m + 1}" for m in range(nodes)]
    microphones += [f"reference, input {j}" for j in calibration.reference_inputs]
    microphones += [f"monitor, input {channel}" for channel in calibration.monitor_inputs]
    table = _table("Loudspeaker", "Microphone", *_FIGURES)
    for k in range(nodes):
        for m, name in enumerate(microphones):
            if not name.startswith("reference") or calibration.leakage[m - nodes, k].any():
                table.add_row(str(k + 1), name, *figures(m, k), style="bold" if m == k else None)
    return table


def _figures(calibration: Calibration) -> Callable[[int, int], tuple[str, str, str]]:
    """Return a function that gives the cells for a microphone and a loudspeaker.

    The microphones are the errors, the references and then the monitors.
    """
    fit_db, snr_db, spectra = (
        np.concatenate([getattr(calibration, prefix + name) for prefix in ("", "monitor_")])
        for name in ("fit_db", "snr_db", "coherence")
    )
    coherence = band_mean(spectra, calibration.sample_rate)
    return lambda m, k: (f"{fit_db[m, k]:.1f}", f"{snr_db[m, k]:.1f}", f"{coherence[m, k]:.3f}")


def _places(rig: Rig) -> tuple[str, list[int]]:
    """Name and number, from 0, the monitors whose level leads: the ears if there are any."""
    chosen = [row - len(rig.nodes) for row in listening_rows(rig, None)]
    return "the ears" if rig.virtual_monitors else "the monitors", chosen


def _monitor_estimate(rig: Rig, levels_db: Sequence[float]) -> str:
    """Word the level at the monitors. One that is NaN cannot be trusted, and withdraws it."""
    name, chosen = _places(rig)
    level_db = float(np.mean([levels_db[index] for index in chosen]))
    if np.isnan(level_db):
        return f"at {name} unknown (the estimate cannot be trusted now)"
    return f"at {name} {level_db:+.1f} dB (estimate)"


def forecast_text(forecast: Forecast, rig: Rig) -> str:
    """Word a forecast: the levels, the tones, and the largest limit with its remedy."""
    levels = [f"{forecast.anse_db:.1f} dB at the error microphones"]
    if forecast.monitor_db:
        name, chosen = _places(rig)
        levels.insert(0, f"{np.take(forecast.monitor_db, chosen).mean():.1f} dB at {name}")
    if abs(forecast.band_db - forecast.anse_db) > 1:
        levels.append(f"{forecast.band_db:.1f} dB there within the band")
    timing = ""
    if rig.reference_microphones:
        margin = forecast.causality_margin_ms
        margin_text = "" if margin is None else f", causality margin {margin:+.1f} ms"
        timing = f" (coherence {forecast.coherence:.2f}{margin_text})"
    limit = "" if forecast.limit == "none" else f" Largest limit: {forecast.limit}."
    lines = [f"Forecast: {', '.join(levels)}{timing}.{limit}"]
    # For nodes with no reference, the message itself names the tones that can be lowered.
    if forecast.tones and len(rig.references) == len(rig.reference_microphones):
        tones = [f"{change_db:+.0f} dB at {hertz:.0f} Hz" for hertz, change_db in forecast.tones]
        lines.append(f"Tones: {listed(tones)}.")
    return "\n".join([*lines, forecast.message])


def live_levels(status: Status, rig: Rig) -> Group:
    table = _table("Node", "State", "Error (dBFS)", "Estimate (dB)", "", "Output (dBFS)", "Updates")
    if has_library := any(node.entry or node.library_picks for node in status.nodes):
        table.add_column("Entry")
    for number, (node, wiring) in enumerate(zip(status.nodes, rig.nodes, strict=True), 1):
        table.add_row(
            Text(wiring.name or str(number)),
            node.state,
            f"{node.error_db:.1f}",
            f"{node.reduction_db:+.1f}",
            ProgressBar(FULL_BAR_DB, max(0, -node.reduction_db), width=14),
            f"{max(node.output_peak_db, -120):.0f}",
            str(node.center_updates),
            *([Text(node.entry or "none fits")] if has_library else []),
        )
    summary = (
        f"{status.state} {status.seconds:.0f} s | estimated ANSE {status.anse_db:+.1f} dB | "
        f"guard cuts {status.guard_cuts} | load {status.load:.1%} | dropouts {status.dropouts} | "
        "Ctrl-C stops"
    )
    if not rig.monitors:
        return Group(table, Text(summary))
    lead = _monitor_estimate(rig, [one.reduction_db for one in status.monitors])
    return Group(Text(f"Level {lead}", "bold"), table, Text(summary))


def plain_levels(status: Status, rig: Rig) -> str:
    """Return the levels as one line, for a log."""
    nodes = " ".join(f"{node.reduction_db:.0f}" for node in status.nodes)
    line = f"estimated ANSE {status.anse_db:.1f} dB (nodes: {nodes})"
    if not rig.monitors:
        return line
    return f"{_monitor_estimate(rig, [one.reduction_db for one in status.monitors])}; {line}"


def interruptions(before: Status, now: Status) -> Iterator[str]:
    """Tell of what has interrupted control between two snapshots."""
    if now.guard_cuts > before.guard_cuts:
        yield f"The guard cut control at {now.seconds:.1f} s (cut {now.guard_cuts} of this run)."
    if now.state is State.RECOVERING and before.state is not State.RECOVERING:
        yield "Control pauses while the rig is checked with a quiet probe."


def run_summary(
    rig: Rig,
    anse_db: Sequence[float],
    monitor_db: Sequence[Sequence[float]],
    guard_cuts: int,
    forecast: Forecast | None,
) -> Iterator[str]:
    """Word the end of a run, from its estimates for each second."""
    last = min(len(anse_db), SUMMARY_SECONDS)
    if rig.monitors:
        levels_db = [float(np.mean(series[-last:])) for series in monitor_db]
        yield f"Over the last {last} s, {_monitor_estimate(rig, levels_db)}"
    yield f"Estimated ANSE over the last {last} s: {np.mean(anse_db[-last:]):.1f} dB"
    if not rig.monitors:
        yield quiet_zone(forecast)
    elif not any(node.weight for node in rig.nodes):
        yield "That is at the error microphones, which have no weight and so may be loud."
    if guard_cuts:
        yield f"The guard cut control {'once' if guard_cuts == 1 else f'{guard_cuts} times'}."


class NewsPrinter:
    """Each call prints the session's new notes and faults, and its first forecast."""

    def __init__(self, session: InternalSession) -> None:
        self._session, self._seen = session, (0, 0)
        self._forecast_printed = False

    def __call__(self) -> None:
        faults, notes, self._seen = self._session.news(self._seen)
        for note in notes:
            say(note.text, "yellow")
        for fault in faults:
            say(f"Fault at {fault.time:.1f} s: {fault.message}", "red")
        if (forecast := self._session.forecast) and not self._forecast_printed:
            say(forecast_text(forecast, self._session.rig))
            self._forecast_printed = True
