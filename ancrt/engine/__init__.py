"""The real-time engine: the audio callback, its state, and the handle that drives it."""
