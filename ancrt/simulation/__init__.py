"""Offline simulation and comparison."""
