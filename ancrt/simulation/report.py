"""A comparison as a table, and as a folder of CSV files and figures."""

from pathlib import Path

import numpy as np

from ancrt.rig.files.atomic import make_folder, write_bytes
from ancrt.rig.files.table import write_csv
from ancrt.simulation import figures
from ancrt.simulation.compare import Comparison, Sweep

SUMMARY_HEADER = ("algorithm", "final_db", "best_db", "center_updates", "diverged")
BOUND_LABEL = "Wiener bound"


def summary(comparison: Comparison) -> list[tuple[str, float, float | None, int | None, bool]]:
    """Return a row of `SUMMARY_HEADER` for each algorithm, and one for the bound."""
    return [
        *(
            (label, _db(r.final_db), _db(r.anse_db.min()), sum(r.center_updates), r.diverged)
            for label, r in comparison.results.items()
        ),
        (BOUND_LABEL, _db(comparison.bound.anse_db), None, None, False),
    ]


def save_comparison(comparison: Comparison, folder: str | Path, subject: str = "") -> list[Path]:
    """Write the tables and figures, over any of the same names. `subject` ends their titles."""
    folder, results, bound = make_folder(folder), comparison.results, comparison.bound
    write_csv(folder / "summary.csv", SUMMARY_HEADER, summary(comparison))
    curves = zip(*(map(_db, result.anse_db) for result in results.values()), strict=True)
    rows = ((second, *levels) for second, levels in enumerate(curves, 1))
    write_csv(folder / "anse.csv", ("time_s", *results), rows)
    spectra = [bound.disturbance_psd_db, *(r.error_psd_db for r in results.values())]
    hertz = next(iter(results.values())).frequencies
    table = np.column_stack([hertz, *np.round([*spectra, bound.error_psd_db], 2)])
    header = ("frequency_hz", "Control off", *results, BOUND_LABEL)
    write_csv(folder / "spectra.csv", header, table.tolist())
    ending = f": {subject}" if subject else ""
    anse = figures.anse_figure(comparison, "Noise reduction" + ending)
    spectrum = figures.spectrum_figure(comparison, "Residual noise at the end" + ending)
    write_bytes(folder / "anse.png", figures.png(anse))
    write_bytes(folder / "spectra.png", figures.png(spectrum))
    names = ["summary.csv", "anse.csv", "spectra.csv", "anse.png", "spectra.png"]
    if count := len(bound.monitor_db):
        finals = {label: result.final_monitor_db for label, result in results.items()}
        write_csv(
            folder / "monitors.csv",
            ("algorithm", *(f"monitor_{number}_db" for number in range(1, count + 1))),
            (
                (label, *map(_db, one))
                for label, one in (finals | {BOUND_LABEL: bound.monitor_db}).items()
            ),
        )
        names.append("monitors.csv")
    if comparison.scenario.virtual_monitors:
        ears = figures.ears_figure(comparison, "Noise reduction at the ears" + ending)
        write_bytes(folder / "ears.png", figures.png(ears))
        names.insert(0, "ears.png")
    return [folder / name for name in names]


def save_sweep(sweep: Sweep, folder: str | Path) -> list[Path]:
    table, picture = (make_folder(folder) / name for name in ("sweep.csv", "sweep.png"))
    rows = (
        (sweep.alphas[column], sweep.periods[row], _db(level), bool(sweep.diverged[row, column]))
        for (row, column), level in np.ndenumerate(sweep.final_db)
    )
    write_csv(table, ("alpha", "period_s", "final_db", "diverged"), rows)
    write_bytes(picture, figures.png(figures.sweep_figure(sweep)))
    return [table, picture]


def _db(level: float) -> float:
    return round(float(level), 2)
