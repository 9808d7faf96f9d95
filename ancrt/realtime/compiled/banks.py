"""The memory that `convolution` works on: signals' pasts and banks of filters."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ancrt.realtime.compiled.convolution import AHEAD, BANK, SOURCE, SPECTRUM
from ancrt.realtime.compiled.filters import TICK, history, ring_length
from ancrt.realtime.compiled.memory import Struct, aligned

DIRECT_TAPS = 96
"""An output that has no more taps than this in all is cheapest to sum directly."""
MOST_DIRECT_TAPS = 256


class Source(Struct):
    """The past of `rows` signals.

    Banks can look `reach` samples back, delay included. The last `recent` samples are also kept
    as they are, which has to cover the longest delay of a bank.
    """

    def __init__(self, rows: int, reach: int, recent: int) -> None:
        ring, slots = ring_length(recent + MOST_DIRECT_TAPS), reach // TICK + 2 * AHEAD
        super().__init__(
            SOURCE,
            rows=rows,
            ring=ring,
            history=history(rows, ring),
            slots=slots,
            spectra=aligned((rows, slots, SPECTRUM)),
            transform=_stored(_transform(0)),
        )

    def forget(self) -> None:
        """Make the whole past silent."""
        self.buffers["history"][:] = 0
        self.buffers["spectra"][:] = 0


class Bank(Struct):
    """Filters, (filters, taps), that act `delay` samples late on the rows of a source.

    `routes` is (outputs, width, 2). Each output is the sum of `width` pairs of a filter and a row.
    `direct_taps` can be raised as far as `MOST_DIRECT_TAPS`.
    """

    def __init__(
        self,
        source: Source,
        filters: np.ndarray,
        routes: np.ndarray,
        delay: int = 0,
        direct_taps: int = DIRECT_TAPS,
    ) -> None:
        (outputs, width, _), taps = routes.shape, filters.shape[1]
        direct = taps if taps * width <= direct_taps else min(taps, max(0, TICK - delay))
        heads = np.pad(filters[:, :direct], [(0, 0), (0, -direct % 4)])[:, ::-1]
        first_age = max(1, delay // TICK)
        spectra = _partition(filters[:, direct:], delay + direct - first_age * TICK)
        partitions = spectra.shape[1]
        super().__init__(
            BANK,
            source=source,
            outputs=outputs,
            width=width,
            routes=np.array(routes, np.int64, order="C"),
            delay=delay,
            head_taps=heads.shape[1],
            heads=_stored(heads),
            first_age=first_age,
            near=min(partitions, max(0, AHEAD - first_age)),
            partitions=partitions,
            spectra=_stored(spectra),
            inverse=_stored(_transform(0).T / TICK),
            far=aligned((outputs, width, AHEAD, SPECTRUM) if partitions else 0),
            far_ticks=np.full((outputs, width), -AHEAD, np.int64),  # Before any that is asked for.
            summed=aligned(SPECTRUM),
            tails=aligned((outputs + 1, TICK)),  # A chunk reads a whole tick from where it starts.
        )


@cache
def _transform(first: int) -> np.ndarray:
    """Return a Fourier transform over two ticks, (samples from `first` to TICK, SPECTRUM).

    Its bins lie halfway between the usual ones. So none is purely real, and they fill the vectors.
    """
    angles = np.outer(np.arange(first, TICK), np.arange(TICK) + 0.5) * (np.pi / TICK)
    return np.hstack([np.cos(angles), -np.sin(angles)]).astype(np.float32)


def _partition(filters: np.ndarray, lead: int) -> np.ndarray:
    """Return the spectra, (filters, partitions, SPECTRUM), of filters behind `lead` zeros.

    Partition p has every tap that joins a sample of one tick to a sample p ticks later.
    """
    if filters.shape[1] == 0:
        return np.zeros((len(filters), 0, SPECTRUM))
    length = lead + filters.shape[1]
    spaced = np.pad(filters.astype(np.float32), [(0, 0), (lead + TICK - 1, 2 * TICK - 2)])
    windows = sliding_window_view(spaced, 2 * TICK - 1, axis=1)[:, : length + TICK - 1 : TICK]
    return np.ascontiguousarray(windows) @ _transform(1 - TICK)


def _stored(values: np.ndarray) -> np.ndarray:
    """Copy values into aligned float32 memory."""
    result = aligned(values.shape)
    result[:] = values
    return result
