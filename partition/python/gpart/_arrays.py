"""From anything that NumPy can read to arrays that libgpart can, copying only where it must."""

from __future__ import annotations

import ctypes
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._calls import Error

# GpartType's values.
TYPES = {np.dtype(code): number for number, code in enumerate("i4 u4 i8 u8 f4 f8".split())}
TEXT = 6


def as_array(value: Any, what: str) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise Error(f"{what} has masked values")
    try:
        array = np.asarray(value)
        # In a list, NumPy would round large integers, or turn None and NaN into text.
        exact = array.dtype.kind in "biu" or not isinstance(value, (list, tuple))
        return array if exact else np.asarray(value, dtype=object)
    except (TypeError, ValueError, RuntimeError) as cause:
        raise Error(f"{what} cannot be read as an array: {cause}") from None


def as_vector(value: Any, what: str) -> NDArray[Any]:
    array = as_array(value, what)
    if array.ndim != 1:
        raise Error(f"{what} must have one dimension, not the shape {array.shape}")
    return array


def object_vector(items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items))


def as_numbers(array: NDArray[Any], what: str) -> NDArray[Any]:
    if array.dtype in TYPES:
        return array
    if array.dtype.kind in "iu":
        return array.astype(array.dtype.kind + "8")
    if array.dtype.kind == "O":
        for index, item in enumerate(array.flat):
            if not isinstance(item, numbers.Real):
                raise Error(f"{what}[{index}] is {item!r:.80}, which is not a number")
    elif array.dtype.kind not in "bf":
        raise Error(f"{what} must be real numbers, not {array.dtype}")
    try:
        return array.astype(np.float64)
    except OverflowError:
        raise Error(f"{what} has a number that is too large") from None


def _whole(item: Any, what: str, index: int) -> int:
    exact = isinstance(item, numbers.Integral)
    if not exact and not (isinstance(item, (float, np.floating)) and float(item).is_integer()):
        raise Error(f"{what}[{index}] is {item!r:.80}, which is not a whole number or a string")
    if item < 0:
        raise Error(f"{what}[{index}] is negative")
    if item >= (2**64 if exact else 2**53):
        raise Error(f"{what}[{index}] is too large for an id")
    return int(item)


def has_strings(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    return kind in "UST" or (kind == "O" and any(isinstance(item, (str, bytes)) for item in array))


def as_ids(array: NDArray[Any], what: str) -> NDArray[Any]:
    """Of an array without strings. The library checks the values of those that it can read."""
    if array.dtype.kind == "O":
        ids = (_whole(item, what, index) for index, item in enumerate(array))
        return np.fromiter(ids, dtype=np.uint64, count=len(array))
    if array.dtype.kind == "b":
        raise Error(f"{what} must be ids, not truth values")
    return as_numbers(array, what)


def as_text(item: Any, what: str, index: int) -> bytes:
    if isinstance(item, str):
        item = item.encode(errors="surrogatepass")
    if not isinstance(item, bytes):
        return b"%d" % _whole(item, what, index)
    if b"\0" in item:
        raise Error(f"{what}[{index}] has a NUL character")
    return item


def number_strings(array: NDArray[Any], what: str, names: dict[bytes, int]) -> NDArray[Any]:
    """Each id's position in `names`, to which new ones are added."""
    texts = (as_text(item, what, index) for index, item in enumerate(array.tolist()))
    positions = (names.setdefault(text, len(names)) for text in texts)
    return np.fromiter(positions, dtype=np.uint64, count=len(array))


def text_array(texts: list[bytes | None]) -> Any:
    return (ctypes.c_char_p * len(texts))(*texts)


def layout(array: Any) -> tuple[int, int, int, int]:
    """The type, address, count and stride of one of as_numbers' arrays, or of text_array's."""
    if isinstance(array, np.ndarray):
        return TYPES[array.dtype], array.ctypes.data, len(array), array.strides[0]
    return TEXT, ctypes.addressof(array), len(array), ctypes.sizeof(ctypes.c_char_p)
