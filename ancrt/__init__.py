"""Multichannel active noise control from a sound card."""
