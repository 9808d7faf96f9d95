"""An assessment's folder: the report, and its numbers as tables."""

import math
from collections.abc import Iterator
from pathlib import Path

from ancrt.rig.files.atomic import make_folder, replacing
from ancrt.rig.files.table import write_csv
from ancrt.tools.assessment.result import Assessment, Place, places_of
from calibration.measure.on_off import Change

REPORT = "assessment.pdf"
FILES = (REPORT, "microphones.csv", "bands.csv", "setup.csv")

_PLACE = ("role", "number", "name", "input", "unit")
_CHANGE = ("off_db", "on_db", "reduction_db", "uncertainty_db")


def write_assessment(assessment: Assessment, folder: Path) -> list[Path]:
    """Write `FILES`, the tables first, so that the numbers are kept whatever happens."""
    make_folder(folder)
    report, microphones, bands, setup = (folder / name for name in FILES)
    measured, places = assessment.measured, list(enumerate(assessment.places))
    write_csv(
        microphones,
        (*_PLACE, *_CHANGE, *(f"a_weighted_{name}" for name in _CHANGE), "estimate_db"),
        _microphone_rows(assessment),
    )
    write_csv(
        bands,
        (*_PLACE, "center_hz", *_CHANGE, "louder"),
        (
            (
                *_where(place),
                f"{center:g}",
                *_cells(measured.bands, (m, b), place),
                int(measured.bands.louder[m, b]),
            )
            for m, place in places
            for b, center in enumerate(measured.centers_hz)
        ),
    )
    facts = [*assessment.setup().items(), ("Cycles", assessment.cycles)]
    facts += [("Result", sentence) for sentence in assessment.summary()]
    write_csv(setup, ("item", "value"), [*facts, *(("Note", note) for note in assessment.notes)])

    from ancrt.tools.assessment.pdf import write_pdf

    with replacing(report) as file:
        write_pdf(assessment, file)
    return [report, microphones, bands, setup]


def _microphone_rows(assessment: Assessment) -> Iterator[tuple[object, ...]]:
    """Give a row for every microphone of the rig. One that was not there has only its estimate."""
    measured, places = assessment.measured, assessment.places
    estimates_db = {ear.place: round(ear.estimate_db, 2) for ear in assessment.ears}
    for place in places_of(assessment.rig):
        cells = [math.nan] * 2 * len(_CHANGE)
        if place in places:
            m = places.index(place)
            cells = _cells(measured.overall, m, place) + _cells(measured.weighted, m, place)
        yield *_where(place), *cells, estimates_db.get(place, math.nan)


def _where(place: Place) -> tuple[object, ...]:
    return tuple(getattr(place, name) for name in _PLACE)


def _cells(change: Change, index: int | tuple[int, int], place: Place) -> list[float]:
    levels = (change.off_db[index] + place.offset_db, change.on_db[index] + place.offset_db)
    values = (*levels, change.reduction_db[index], change.uncertainty_db[index])
    return [round(float(value), 2) for value in values]
