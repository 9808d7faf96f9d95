"""Sizes past which input is refused, before anything is allocated for it."""

MAX_NODES = 64
MAX_PEERS = 1024
MAX_CHANNELS = 256
MAX_SOURCES = 64
MAX_TAPS = 4096
"""The longest control filter."""
MAX_MODEL_TAPS = 16384
"""The longest path model: a reverberation time of 1 s at 16 kHz."""
MAX_MONITORS = 64
MAX_PATH_TAPS = 32768
"""The longest imported path."""
MAX_DELAY_SECONDS = 0.1
"""The longest round trip that calibration looks for."""
MAX_SECONDS = 7 * 24 * 3600
"""The longest simulation."""
MAX_FILE_BYTES = 1 << 30
MAX_ARRAY_VALUES = 1 << 27
"""The largest array in a file, once unpacked: over two hours of noise at 16 kHz."""
MAX_RIG_FILE_BYTES = 1 << 20
MAX_LAW_BYTES = 1 << 29
"""A control law's working memory, which grows with the cube of the nodes if centralized."""
MIN_SAMPLE_RATE = 100
MAX_SAMPLE_RATE = 768000
"""The rates of a stored or imported file lie between these two, in Hz."""
MAX_SAMPLE_VALUE = 1e12
"""The largest imported sample or tap. It is far over any unit, and its square fits a float32."""
