"""Measurements of speed and of results. Run each with `python -m benchmarks.NAME`."""
