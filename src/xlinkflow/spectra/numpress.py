"""MS-Numpress arrays, decoded by OpenMS."""

import numpy as np


def decode_numpress(data: bytes, method: str) -> np.ndarray:
    """`method` is linear, pic or slof. Raises ValueError for damaged data."""
    if not data:
        return np.zeros(0)
    # The decoder trusts that slof data is an 8-byte scale followed by whole 2-byte values.
    if method == "slof" and (len(data) < 8 or len(data) % 2):
        raise ValueError("an MS-Numpress peak array is cut off")
    import pyopenms

    config = pyopenms.NumpressConfig()
    config.setCompression(method)
    values: list[float] = []
    try:
        pyopenms.MSNumpressCoder().decodeNPRaw(data, values, config)
    except RuntimeError:
        raise ValueError("an MS-Numpress peak array is damaged") from None
    return np.array(values, np.float64)
