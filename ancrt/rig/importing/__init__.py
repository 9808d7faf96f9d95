"""Paths and noise from the files that people have. The entry points are in `readers`."""
