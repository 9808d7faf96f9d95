"""The newest samples of every signal, and which of the channels can be trusted."""

import numpy as np

from calibration.trainer.block import Block


class History:
    """Keeps `length` samples. Before the first block, and before a gap, they are zero."""

    def __init__(self, counts: tuple[int, int, int], length: int) -> None:
        """`counts` are those of the references, the microphones and the outputs."""
        references, microphones, nodes = counts
        self._samples = np.zeros((sum(counts), length), np.float32)
        self.references, self.microphones, self.outputs = np.split(
            self._samples, [references, references + microphones]
        )
        self.playing = np.ones(nodes, bool)
        self.caution = 1.0
        self.clock = 0
        """The count of the next sample."""
        self.unbroken = 0
        """How many samples have come since the last gap."""
        self._distrusted = np.zeros(references + microphones, int)
        """For each input, in how many samples its last bad one will have left the history."""

    @property
    def usable_references(self) -> np.ndarray:
        return self._distrusted[: len(self.references)] == 0

    @property
    def usable_microphones(self) -> np.ndarray:
        return self._distrusted[len(self.references) :] == 0

    def add(self, block: Block) -> None:
        rows = np.vstack([block.references, block.microphones, block.outputs])
        count = rows.shape[1]
        if not count:
            return
        if block.clock != self.clock:
            self._samples[:], self.unbroken = 0, 0
        self.clock, self.unbroken = block.clock + count, self.unbroken + count
        finite = np.isfinite(rows).all(axis=1)
        rows[~finite] = 0
        kept = min(count, self._samples.shape[1])
        self._samples[:, :-kept] = self._samples[:, kept:]
        self._samples[:, -kept:] = rows[:, -kept:]

        usable = finite[: len(self._distrusted)]
        if block.usable_references is not None:
            usable[: len(self.references)] &= block.usable_references
        if block.usable_microphones is not None:
            usable[len(self.references) :] &= block.usable_microphones
        self._distrusted = np.where(
            usable, np.maximum(self._distrusted - count, 0), self._samples.shape[1]
        )
        self.playing[:] = True if block.playing is None else block.playing
        self.caution = block.caution
