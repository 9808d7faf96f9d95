"""The types of the records' fields. An `ADDRESS` points into a buffer that Python owns."""

from ancrt.compiled.memory import ADDRESS, COUNT, FLAG, REAL, SAMPLE

__all__ = ["ADDRESS", "COUNT", "FLAG", "REAL", "SAMPLE"]
