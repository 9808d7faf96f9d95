"""The real-time engine: the audio callback, its state, and the handle that drives it.

The callback counts time in ticks of 32 samples, and cuts what the card gives into chunks that never
cross the end of a tick. `callback` decimates and interpolates. In between, `cleaning` takes out
leakage and hum, the law and `centers` compute the outputs, and `output` fades, adds any probe, and
limits. Everything else happens between two ticks: it publishes the signals, measures levels,
boosts, picks, runs the guard, obeys commands, and updates μ and α. So the output is the same to the
bit for any block size.

The virtual rig calls this same callback. A simulation calls its three stages itself: `sense` takes
in the references, `act` adapts and computes the outputs, and `account` moves the clock on. The
simulation computes the room between the samples of `act`, because without latency an output reaches
the errors within the same block.

The callback is a numba `cfunc`, compiled without numba's runtime, so it cannot allocate and never
takes Python's global lock. Commands come in, and signals and notices go out, through ring buffers
with one writer each. A reader that falls two seconds behind loses some of those signals, and the
loss is counted. `Rows` names the rows of a block of signals.
"""
