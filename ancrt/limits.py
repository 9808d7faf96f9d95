"""Sizes past which input is refused, before anything is allocated for it."""

MAX_NODES = 64
MAX_CHANNELS = 256
MAX_SOURCES = 64
MAX_TAPS = 4096
"""Of a control filter."""
MAX_MODEL_TAPS = 16384
"""Of a path model: a reverberation time of 1 s at 16 kHz."""
MAX_MONITORS = 64
MAX_PATH_TAPS = 32768
"""Of an imported path."""
MAX_DELAY_SECONDS = 0.1
"""The longest round trip that calibration looks for."""
MAX_SECONDS = 7 * 24 * 3600
"""Of a simulation."""
MAX_FILE_BYTES = 1 << 30
MAX_ARRAY_VALUES = 1 << 27
"""Of one array in a file, once unpacked: over two hours of noise at 16 kHz."""
MAX_RIG_FILE_BYTES = 1 << 20
MAX_LAW_BYTES = 1 << 29
"""Of a control law's working memory, which grows with the cube of the nodes if centralized."""
MIN_SAMPLE_RATE = 100
MAX_SAMPLE_RATE = 768000
"""In Hz, of a stored or imported file."""
MAX_SAMPLE_VALUE = 1e12
"""Of an imported sample or tap: far over any unit, and its square still fits a float32."""
