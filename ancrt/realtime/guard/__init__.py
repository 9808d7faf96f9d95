"""The guard: it silences a rig that makes things louder, and needs no Python to do so.

It answers for control's own sound and for nothing else, by five mechanisms:

- A measure of harm. `baseline` says how loud the microphones are against their level with control
  off, and `share` says how much of that the loudspeakers can have made.
- A `trial`, which switches the loudspeakers off to see whether the room gets quieter.
- An `account` of the harm that trials have proved. One level of it trips, and a second gives up.
- `caution`, which slows down a rig that has misbehaved.
- A schedule of probes, which is the supervisor's, as probes are played from Python.

`watch` joins them, once in each frame. `ancrt/README.md` has a diagram of its phases.
"""
