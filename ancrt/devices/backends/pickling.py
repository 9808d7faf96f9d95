"""The audio process's replies as bytes, which `pickle.load` reads.

Every reading carries records with the same few hundred fields. Describing their types anew costs
more than all the samples do, so each side of the pipe works a type out only once.
"""

import io
import pickle
from functools import cache
from typing import Any

import numpy as np


def pickled(reply: object) -> bytes:
    file = io.BytesIO()
    _Pickler(file, pickle.HIGHEST_PROTOCOL).dump(reply)
    return file.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, np.dtype) and value.names:
            return _record_type, (_description(value),)
        return NotImplemented


@cache
def _description(record_type: np.dtype) -> bytes:
    return pickle.dumps(record_type, pickle.HIGHEST_PROTOCOL)


@cache
def _record_type(description: bytes) -> np.dtype:
    return pickle.loads(description)
