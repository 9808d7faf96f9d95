"""The report: a page of results and settings, and a page of third-octave bands."""

import logging
import math
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages

from ancrt.tools.assessment.result import PERIOD_SECONDS, Assessment, band_name
from ancrt.tools.assessment.sheet import BOTTOM, INK, LEFT, MUTED, RIGHT, RULE, Sheet, wrapped
from ancrt.version import VERSION

TITLE = "Noise control assessment"
OFF, ON, LOUDER = "#C9CED6", "#0072B2", "#C2410C"
MOST_PANELS, MOST_EARS = 32, 4

_LINE, _TIGHTEST_ROW, _NAME_WIDTH = 3.9, 2.2, 38
"""These are in millimetres."""
_MOST_NOTE_LINES = 10
_METHOD = (
    "Control was switched on and off {cycles} times. Each state was measured for {seconds:g} s, "
    "once the room's echo of the switch had died away. {correction} "
    "A change is on less off, so negative is quieter. ± is the 95% confidence interval, from the "
    "scatter between cycles. A band is marked as louder if it rose by over 1 dB and by more than "
    "its uncertainty. dBFS is relative to the input's full scale."
)
_CORRECTED = (
    "The level with control off is corrected, band by band, for how loud the reference "
    "microphones heard the noise while control was on."
)
_UNCORRECTED = "With no reference microphone, the noise is taken to be as loud in both."
_NO_FIGURE = ("withdrawn", "not measured")

# A font that only stands in for another script's letters often has no bold, which does no harm.
logging.getLogger("matplotlib.font_manager").addFilter(
    lambda record: "font weight" not in record.getMessage()
)


def write_pdf(assessment: Assessment, file: BinaryIO) -> None:
    # Embedded TrueType fonts keep the text searchable. A letter that no font has shows as a box.
    with rc_context({"pdf.fonttype": 42, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with PdfPages(file, metadata={"Title": TITLE, "Creator": f"ancrt {VERSION}"}) as pages:
            for number, sheet in enumerate((_results(assessment), _bands(assessment)), 1):
                sheet.rule(BOTTOM + 3)
                footer = f"{assessment.began:%Y-%m-%d %H:%M} · ancrt {VERSION}"
                sheet.text(LEFT, BOTTOM + 7, footer, 7, color=MUTED)
                sheet.text(RIGHT, BOTTOM + 7, f"Page {number} of 2", 7, color=MUTED, ha="right")
                pages.savefig(sheet.figure)


def _results(assessment: Assessment) -> Sheet:
    sheet, middle = Sheet(), (LEFT + RIGHT) / 2
    sheet.text(LEFT, 24, TITLE, 18, bold=True)
    subject = " · ".join(filter(None, (assessment.rig_name, f"{assessment.began:%Y-%m-%d}")))
    sheet.text(LEFT, 31, subject, 10, room=RIGHT - LEFT, color=MUTED)
    for x, headline in zip((LEFT, middle + 3), _headlines(assessment), strict=False):
        title, figure, color, remark = headline
        sheet.text(x, 42, title, 9, color=MUTED)
        sheet.text(x, 51, figure, 19, bold=True, color=color)
        sheet.text(x, 57, remark, 9)

    notes = [line for note in assessment.notes for line in wrapped(note, 7.5)]
    if len(notes) > _MOST_NOTE_LINES:
        notes[_MOST_NOTE_LINES - 1 :] = ["The other notes are in setup.csv."]
    correction = _CORRECTED if assessment.rig.reference_microphones else _UNCORRECTED
    method = _METHOD.format(cycles=assessment.cycles, seconds=PERIOD_SECONDS, correction=correction)
    texts = {"Notes": notes, "Method": wrapped(method, 7.5)}
    texts = {title: lines for title, lines in texts.items() if lines}
    setup = list(assessment.setup().items())
    half = math.ceil(len(setup) / 2)
    needed = sum(11 + _LINE * count for count in (half, *map(len, texts.values())))

    top = _ears(sheet, assessment, 68) + 9 if assessment.ears else 68
    y = _heading(sheet, _table(sheet, assessment, top, BOTTOM - needed) + 9, "Rig and settings")
    for index, (name, value) in enumerate(setup):
        x, line = (LEFT, middle + 3)[index // half], y + index % half * _LINE
        sheet.text(x, line, name, 7.5, color=MUTED)
        sheet.text(x + 27, line, value, 7.5, room=58)
    y += half * _LINE
    for title, lines in texts.items():
        y = _heading(sheet, y + 5, title)
        for text in lines:
            sheet.text(LEFT, y, text, 7.5)
            y += _LINE
    return sheet


def _headlines(assessment: Assessment) -> Iterator[tuple[str, str, str, str]]:
    """Give the main results, each a title, a figure, its colour and a remark."""
    if assessment.ears and "ears" not in assessment.groups:
        title, remark = "Estimated change at the ears", "No microphone was there to check it"
        mean_db = float(np.mean([ear.estimate_db for ear in assessment.ears]))
        if math.isnan(mean_db):
            yield title, "unknown", MUTED, remark
        else:
            yield title, f"{_number(mean_db, '+')} dB", LOUDER if mean_db > 0 else ON, remark
    for name, group in assessment.groups.items():
        plain, weighted = (assessment.measured.mean(group, a) for a in (False, True))
        color, remark = LOUDER if plain[0] > 0 else ON, f"{_change(*weighted)} dB A-weighted"
        yield f"Mean change at the {name}", f"{_change(*plain)} dB", color, remark


def _ears(sheet: Sheet, assessment: Assessment, top: float) -> float:
    """Tabulate the estimate beside the measurement, and return where that table ends."""
    rights, ears = (116, 159), assessment.ears
    sheet.text(LEFT, top, "Virtual monitor", 7.5, color=MUTED)
    for x, title in zip(rights, ("Estimated change (dB)", "Measured change (dB)"), strict=True):
        sheet.text(x, top, title, 7.5, color=MUTED, ha="right")
    y = top + 2
    sheet.rule(y, color=INK)
    for ear in ears[:MOST_EARS]:
        sheet.text(LEFT, y + 4, ear.place.label, 7.5, room=65)
        cells = zip(rights, (ear.estimate_db, ear.measured_db), _NO_FIGURE, strict=True)
        for x, level_db, instead in cells:
            if math.isnan(level_db):
                sheet.text(x, y + 4, instead, 7.5, color=MUTED, ha="right")
            else:
                sheet.text(x, y + 4, _number(level_db, "+"), 7.5, bold=True, ha="right")
        y += 5.6
        sheet.rule(y)
    if len(ears) > MOST_EARS:
        y += 4
        sheet.text(LEFT, y, f"The other {len(ears) - MOST_EARS} are in microphones.csv.", 7)
    return y


def _heading(sheet: Sheet, y: float, title: str) -> float:
    """Write a heading at `y`, and return where the text under it begins."""
    sheet.text(LEFT, y, title, 10, bold=True)
    return y + 6


def _table(sheet: Sheet, assessment: Assessment, top: float, bottom: float) -> float:
    """Draw a row for each microphone, as far as they fit, and return where the table ends."""
    measured, places = assessment.measured, assessment.places
    lefts: tuple[float, ...] = (LEFT, 65, 163)
    rights: tuple[float, ...] = (62, 86, 96, 116, 129, 139, 159)
    for x, title in ((78.0, "Overall (dB)"), (121.0, "A-weighted (dB)")):
        sheet.text(x + 19, top, title, 7.5, color=MUTED, ha="center")
        sheet.rule(top + 1.2, x, x + 38)
    for x, title in zip(lefts, ("Microphone", "Unit", "Louder bands (Hz)"), strict=True):
        sheet.text(x, top + 5, title, 7.5, color=MUTED)
    for x, title in zip(rights, ("Input", *("Off", "On", "Change") * 2), strict=True):
        sheet.text(x, top + 5, title, 7.5, color=MUTED, ha="right")
    y = top + 7
    sheet.rule(y, color=INK)
    shown = _order(assessment)
    if len(shown) * _TIGHTEST_ROW > bottom - y:
        shown = shown[: int((bottom - y) / _TIGHTEST_ROW) - 2]
    height = min(5.6, (bottom - y) / (len(shown) + 2 * (len(shown) < len(places))))
    size = min(7.5, 2.1 * height)
    spare = bottom - y - height * len(shown) if len(shown) == len(places) else 0
    for m in shown:
        place, line = places[m], y + 0.72 * height
        # A long name goes on over a second line, for as long as the page has room.
        first, *rest = wrapped(place.label[:300], size, _NAME_WIDTH)
        extra = _LINE if rest and spare >= _LINE else 0
        sheet.text(lefts[0], line, first if extra else place.label, size, room=_NAME_WIDTH)
        if extra:
            sheet.text(lefts[0], line + extra, " ".join(rest), size, room=_NAME_WIDTH + 6)
        spare -= extra
        sheet.text(lefts[1], line, place.unit, size, color=MUTED)
        sheet.text(rights[0], line, str(place.input), size, ha="right")
        for xs, change in ((rights[1:4], measured.overall), (rights[4:], measured.weighted)):
            for x, level in zip(xs, (change.off_db[m], change.on_db[m]), strict=False):
                sheet.text(x, line, _number(level + place.offset_db), size, ha="right")
            text = _change(change.reduction_db[m], change.uncertainty_db[m])
            color = LOUDER if change.louder[m] else INK
            sheet.text(xs[2], line, text, size, bold=True, color=color, ha="right")
        louder = assessment.louder_text(m)
        color = LOUDER if louder else MUTED
        sheet.text(lefts[2], line, louder or "none", size, room=RIGHT - lefts[2], color=color)
        y += height + extra
        sheet.rule(y)
    if len(shown) < len(places):
        y += 4
        sheet.text(LEFT, y, f"The other {len(places) - len(shown)} are in microphones.csv.", 7)
    return y


def _bands(assessment: Assessment) -> Sheet:
    sheet, measured, places = Sheet(), assessment.measured, assessment.places
    shown, bands = _order(assessment)[:MOST_PANELS], measured.bands
    sheet.text(LEFT, 24, "Third-octave bands", 14, bold=True)
    for x, mark, color, text in (
        (LEFT, "■", OFF, "Control off"),
        (LEFT + 27, "■", ON, "Control on"),
        (LEFT + 54, "▲", LOUDER, "Louder with control on"),
    ):
        sheet.text(x, 31, mark, 9, color=color)
        sheet.text(x + 4.5, 31, text, 8)
    caption = "IEC 61260 centres, in Hz" + "; bands.csv has the rest" * (len(shown) < len(places))
    sheet.text(RIGHT, 31, caption, 8, color=MUTED, ha="right")
    columns = next(n for n, most in enumerate((2, 12, 21, MOST_PANELS), 1) if len(shown) <= most)
    width = (RIGHT - LEFT + 4) / columns
    height = min(0.6 * width + 10, (BOTTOM - 35) / math.ceil(len(shown) / columns))
    # All panels span the same levels of full scale, so that they can be compared.
    top_db = max(bands.off_db.max(), bands.on_db.max()) + 6
    floor_db = max(np.percentile(np.minimum(bands.off_db, bands.on_db), 5) - 6, top_db - 90)
    for index, m in enumerate(shown):
        x, y, place = LEFT + index % columns * width, 40 + index // columns * height, places[m]
        sheet.text(x, y, place.label, 8 if columns < 4 else 7, bold=True, room=width - 16)
        sheet.text(x + width - 4, y, place.unit, 6.5, color=MUTED, ha="right")
        axes = sheet.axes(x + 7, y + 2, width - 11, height - 13)
        levels = (values + place.offset_db for values in (bands.off_db[m], bands.on_db[m]))
        axes.set_ylim(floor_db + place.offset_db, top_db + place.offset_db)
        _panel(
            axes,
            measured.centers_hz,
            *levels,
            louder=bands.louder[m],
            every=3 * (1 + (columns > 2)),
        )
    return sheet


def _panel(
    axes: Axes,
    centers: np.ndarray,
    off: np.ndarray,
    on: np.ndarray,
    *,
    louder: np.ndarray,
    every: int,
) -> None:
    """Draw one microphone's bands with control off and on, and name `every` so many of them."""
    places, floor = np.arange(len(centers)), axes.get_ylim()[0]
    axes.bar(places, off - floor, 0.88, floor, color=OFF)
    axes.bar(places, on - floor, 0.44, floor, color=[LOUDER if one else ON for one in louder])
    axes.plot(places[louder], on[louder] + 3.5, "^", color=LOUDER, markersize=3)
    named = [b for b in places if round(10 * math.log10(centers[b] / 1000)) % every == 0]
    axes.set_xticks(named, [band_name(centers[b]) for b in named])
    axes.set_xlim(-0.7, len(centers) - 0.3)
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    axes.tick_params(labelsize=6.5, length=0, pad=2, labelcolor=MUTED)
    axes.grid(axis="y", color=RULE, linewidth=0.3)
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set(color=MUTED, linewidth=0.5)


def _order(assessment: Assessment) -> list[int]:
    """Return the indices of the places, with the monitors first."""
    return [m for group in assessment.groups.values() for m in group]


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}z.1f}".replace("-", "−")


def _change(change_db: float, uncertainty_db: float) -> str:
    return f"{_number(change_db, '+')} ± {math.ceil(10 * uncertainty_db) / 10:.1f}"
