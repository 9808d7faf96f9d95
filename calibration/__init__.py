"""Measurement and design, arrays in and arrays out. Internal to ancrt."""
