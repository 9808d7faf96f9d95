"""The Calibrate page: levels, measurement, review and saving."""
