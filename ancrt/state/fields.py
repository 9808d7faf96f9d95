"""The types of the records' fields. An `ADDRESS` points into a buffer that Python owns."""

ADDRESS, COUNT, FLAG, REAL, SAMPLE = "i8", "i8", "?", "f8", "f4"
