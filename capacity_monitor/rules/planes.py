"""Lays int32 values out as bytes that compress well."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.int32]


def split(values: Values) -> bytes:
    """Every value's lowest byte, then every second byte and so on. Small values share their high bytes."""
    return np.ascontiguousarray(values, "<i4").view(np.uint8).reshape(-1, 4).T.tobytes()


def join(content: bytes, count: int, *, offset: int = 0) -> Values:
    planes = np.frombuffer(content, np.uint8, 4 * count, offset).reshape(4, -1)
    return np.stack(list(planes), axis=1).view("<i4").ravel()


def zigzag(values: Values) -> Values:
    """0, -1, 1, -2 become 0, 1, 2, 3, so that the high bytes of a small negative value are zero too."""
    return (values << 1) ^ (values >> 31)


def unzigzag(values: Values) -> Values:
    return ((values >> 1) & 0x7FFFFFFF) ^ -(values & 1)
