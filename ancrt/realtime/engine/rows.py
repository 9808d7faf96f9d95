"""The order of the rows in a block of signals. Importing this compiles nothing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rows:
    """A block holds the references, the errors, the monitors and the outputs, in that order.

    Each property is the slice of a block, (count, samples), that holds those signals.
    """

    reference_count: int
    node_count: int
    monitor_count: int = 0
    internal_count: int = 0
    """So many of the references, the last ones, are made from error microphones."""

    @property
    def count(self) -> int:
        return self.inputs.stop + self.node_count

    @property
    def references(self) -> slice:
        return slice(0, self.reference_count)

    @property
    def reference_microphones(self) -> slice:
        return slice(0, self.reference_count - self.internal_count)

    @property
    def internal_references(self) -> slice:
        return slice(self.reference_count - self.internal_count, self.reference_count)

    @property
    def errors(self) -> slice:
        return slice(self.reference_count, self.reference_count + self.node_count)

    @property
    def monitors(self) -> slice:
        return slice(self.errors.stop, self.errors.stop + self.monitor_count)

    @property
    def microphones(self) -> slice:
        """The places that should be quiet: the errors and the monitors."""
        return slice(self.reference_count, self.monitors.stop)

    @property
    def inputs(self) -> slice:
        return slice(0, self.monitors.stop)

    @property
    def outputs(self) -> slice:
        return slice(self.inputs.stop, self.count)
