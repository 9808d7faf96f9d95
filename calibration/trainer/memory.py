"""What the trainer remembers of the noise: cross-spectra that fade with time."""

from dataclasses import dataclass

import numpy as np
import scipy

from calibration.filters.problem import OWN_NOISE
from calibration.filters.solver import Spectrum
from calibration.filters.stability import Margin

RIDGE = 1e-5
"""White noise on each reference, against their mean power."""
MOST_TRUST = 1e5
TREBLE_SHARE = 0.01
"""Unless the user sets the band, it takes in broadband treble up to this share of the noise."""


@dataclass(frozen=True)
class Habit:
    """How a memory learns."""

    seconds: float
    doubt: float
    """Where the microphones are not getting quieter, this much more own noise is assumed. So
    chance likenesses, as between gusts at two microphones, make no filter."""
    selective: bool
    """Frames count as far as they were cancelled, so that voices and glitches count for little."""
    rounds: int
    """Each solution takes this many rounds of conjugate gradients."""
    frames: int
    """It is solved again after this many frames."""


HABITS = (
    Habit(seconds=0.3, doubt=1.0, selective=False, rounds=4, frames=1),
    Habit(seconds=4.0, doubt=0.1, selective=True, rounds=4, frames=4),
)
"""One memory keeps up with a noise that moves, and the other is exact on one that stays."""


class Frame:
    """The products of one frame's spectra, scaled so that the references' power is 1."""

    def __init__(
        self,
        references: np.ndarray,
        disturbance: np.ndarray,
        residual: np.ndarray,
        band: slice,
        counted: np.ndarray,
    ) -> None:
        """`references` are (all bins, J); the others are (F, M), up to the top of `band`.

        Only the microphones that are `counted`, (M,), are in the levels.
        """
        scale = np.float32(1 / np.linalg.norm(references[band].astype(complex)))
        references, disturbance, residual = (
            scale * spectra for spectra in (references, disturbance, residual)
        )
        conjugates = references[: band.stop, None].conj()
        self.references = references[: band.stop, :, None] * conjugates
        self.cross = disturbance[..., None] * conjugates
        self.cross[: band.start] = 0
        self.powers = np.square(np.abs(references))
        levels = np.square(np.abs([disturbance, residual])) * counted
        self.levels, self.microphone_levels = levels.sum(axis=2), levels[:, band].sum(axis=1)
        before, after = self.levels[:, band].sum(axis=1, dtype=float) + 1e-30
        self.trust = min(before / after, MOST_TRUST)


class Memory:
    """Sums of frames, and the filters that were last solved from them."""

    def __init__(self, habit: Habit, filters: np.ndarray, band: slice, margin: Margin) -> None:
        self.habit, self._band, self.margin = habit, band, margin
        self.filters = filters
        """(taps, K, J)."""
        self.excess = 0.0
        """Their largest loop gain, against the most that is allowed."""
        empty = np.zeros((), np.float32)
        self._references = self._cross = self._powers = self._levels = empty
        self._weight, self._frames = 0.0, 0

    @property
    def due(self) -> bool:
        return (self._frames - 1) % self.habit.frames == 0

    def add(self, frame: Frame, elapsed_seconds: float) -> None:
        weight = frame.trust if self.habit.selective else 1.0
        self._weight = self._weight * float(np.exp(-elapsed_seconds / self.habit.seconds)) + weight
        self._frames += 1
        share = np.float32(weight / self._weight)
        self._references = self._references + share * (frame.references - self._references)
        self._cross = self._cross + share * (frame.cross - self._cross)
        self._powers = self._powers + share * (frame.powers - self._powers)
        self._levels = self._levels + share * (frame.levels - self._levels)

    def references(self, usable: np.ndarray, unheard: np.ndarray, floor: float) -> Spectrum:
        """Return R, regularised. A reference that is not `usable`, (J,), is kept apart.

        `unheard` is the rumble that the filters get in the lowest bins, against what is seen here.
        `floor` is further white noise on each reference, against their power.
        """
        top = self._band.stop
        before, after = scipy.ndimage.uniform_filter1d(self._levels, 5).clip(1e-30)
        own = OWN_NOISE * self._powers + (RIDGE + floor) / self._powers.size
        own[:top] += (self.habit.doubt * np.minimum(after, before) / before)[
            :, None
        ] * self._powers[:top]
        own[: len(unheard)] += unheard * self._powers[: len(unheard)]
        matrices = self._references * np.outer(usable, usable)
        np.einsum("fjj->fj", matrices)[:] += own[:top]
        return Spectrum(matrices, (self._powers + own)[top:])

    def ridge(self) -> np.ndarray:
        """Return the cost of the filters' gain that keeps them stable, (all bins, J)."""
        return self.margin.ridge(float(self._levels[0, self._band].sum()) / len(self._powers))

    def cross(self, usable: np.ndarray, top: int) -> np.ndarray:
        """Return the disturbances' cross-spectra with the references, (F, M, J), below `top`."""
        cross = self._cross * usable
        cross[top:] = 0
        return cross

    def residual_spectra(self, sound: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what filters leave at each error, against that node's reference, and its power.

        `sound`, (F, K, J), leads from the references through the filters to the errors, and `own`,
        (K,), are the nodes' references. The results are (K, all bins).
        """
        left = (self._cross[:, : len(own)] - sound @ self._references)[:, np.arange(len(own)), own]
        left[: self._band.start] = 0
        return np.pad(left.T, ((0, 0), (0, len(self._powers) - len(left)))), self._powers[:, own].T

    def top_of_cheap_treble(self, first: int) -> int:
        """Return the bin at which the broadband noise from `first` on reaches `TREBLE_SHARE`."""
        noise = self._levels[0]
        broadband = scipy.ndimage.median_filter(noise[first:], 15).cumsum()
        return first + int(np.searchsorted(broadband, TREBLE_SHARE * noise[self._band].sum()))
