"""What back ends say about devices and streams."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    """A sound device, as `list_devices` finds it."""

    name: str
    host_api: str
    inputs: int
    outputs: int
    sample_rates: tuple[int, ...]
    """The usual rates that it accepts."""
    buffer_sizes: tuple[int, ...]
    """The sizes that are worth trying. There are none where a server sets the size."""


@dataclass(frozen=True)
class Stream:
    """An open stream."""

    device: str
    host_api: str
    device_rate: float
    sample_rate: float
    """The rate at which control runs, a whole divisor of `device_rate`."""
    resampling_ms: float
    """What going between the two rates adds to the round trip."""
    two_devices: bool
    warnings: tuple[str, ...]
