"""All that runs in the audio callback, and the handle that drives it."""
