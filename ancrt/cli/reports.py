"""Calibrations, forecasts and live levels, as the terminal shows them."""

from rich.console import Group
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ancrt.rig import Rig
from ancrt.session.status import Status
from calibration.forecast import Forecast
from calibration.result import Calibration
from calibration.spectra import band_mean

FULL_BAR_DB = 60.0


def _table(*headings: str) -> Table:
    table = Table(box=None, header_style="bold")
    for heading in headings:
        table.add_column(heading, justify="right" if "(" in heading else "left")
    return table


def calibration_report(calibration: Calibration) -> Group:
    """Every path for up to eight nodes; beyond that, each node's own."""
    nodes, rate = calibration.nodes, calibration.sample_rate
    coherence = band_mean(calibration.coherence, rate)
    references = list(dict.fromkeys(calibration.routing[:, 0].tolist()))
    microphones = [f"error {m + 1}" for m in range(nodes)]
    microphones += [f"reference, input {channel}" for channel in references]
    table = _table("Loudspeaker", "Microphone", "Fit (dB)", "SNR (dB)", "Coherence (0 to 1)")
    for k in range(nodes):
        for m in range(len(microphones)) if nodes <= 8 else [k]:
            if m < nodes or calibration.leakage[m - nodes, k].any():
                figures = calibration.fit_db[m, k], calibration.snr_db[m, k]
                table.add_row(
                    str(k + 1),
                    microphones[m],
                    *(f"{figure:.1f}" for figure in figures),
                    f"{coherence[m, k]:.3f}",
                    style="bold" if m == k else None,
                )
    leak = "is neutralised" if calibration.leakage.any() else "is below the noise"
    summary = (
        f"Round trip {calibration.round_trip_ms:.2f} ms, bulk delay {calibration.delay} samples at "
        f"{rate:g} Hz. Leakage into the references {leak}."
    )
    return Group(table, Text(summary))


def forecast_text(forecast: Forecast) -> str:
    margin = forecast.causality_margin_ms
    timing = "" if margin is None else f", causality margin {margin:+.1f} ms"
    return (
        f"Forecast: {forecast.anse_db:.1f} dB (coherence {forecast.coherence:.2f}{timing}). "
        f"{forecast.message}"
    )


def live_levels(status: Status, rig: Rig) -> Group:
    table = _table("Node", "State", "Error (dBFS)", "Estimate (dB)", "", "Output (dBFS)", "Updates")
    for number, (node, wiring) in enumerate(zip(status.nodes, rig.nodes, strict=True), 1):
        table.add_row(
            Text(wiring.name or str(number)),
            node.state,
            f"{node.error_db:.1f}",
            f"{node.reduction_db:+.1f}",
            ProgressBar(FULL_BAR_DB, max(0, -node.reduction_db), width=14),
            f"{max(node.output_peak_db, -120):.0f}",
            str(node.center_updates),
        )
    summary = (
        f"{status.state} {status.seconds:.0f} s | estimated ANSE {status.anse_db:+.1f} dB | "
        f"load {status.load:.1%} | dropouts {status.dropouts} | Ctrl-C stops"
    )
    return Group(table, Text(summary))
