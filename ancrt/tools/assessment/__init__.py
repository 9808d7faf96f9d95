"""Measuring what control achieves, by switching it off and on, and reporting that."""
