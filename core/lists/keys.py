"""Order keys: short strings that sort as the entries do.

A key is a base-64 number with 8 digits before the point and up to 40 after it. The ends of a list
grow in whole steps, and an insert takes the middle of its gap. When a gap is used up, the caller
widens it over more and more neighbours until `spread` finds room. A wider stretch must be sparser
to qualify, which keeps relabelling rare (Bender and others, "Two simplified algorithms for
maintaining order in a list", 2002).
"""

import base64
from collections.abc import Iterator

_DIGITS = b"-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
_BASE64 = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_TO_DIGITS, _TO_BASE64 = bytes.maketrans(_BASE64, _DIGITS), bytes.maketrans(_DIGITS, _BASE64)
_WHOLE, _LENGTH = 8, 48
_ONE: int = 64 ** (_LENGTH - _WHOLE)
_MIDDLE: int = 64**_LENGTH // 2


def following(after: str | None, start: int, stop: int) -> Iterator[str]:
    """The keys of appended entries number `start` to `stop`, where number 0 follows `after`."""
    first = _MIDDLE if after is None else _number(after) // _ONE * _ONE + _ONE
    return (_key(first + index * _ONE) for index in range(start, stop))


def spread(low: str | None, high: str | None, count: int) -> list[str] | None:
    """`count` evenly spaced keys between two others, or None if they would be too crowded."""
    if high is None:
        return list(following(low, 0, count))
    if low is None:
        return [_key((_number(high) // _ONE - count + index) * _ONE) for index in range(count)]
    start = _number(low)
    step = (_number(high) - start) // (count + 1)
    if step < count**6:
        return None
    # Digits far below the step would only lengthen the keys.
    dropped = max(step.bit_length() - 3, 0) // 6 * 6
    return [_key((start + step * (index + 1)) >> dropped << dropped) for index in range(count)]


def _key(number: int) -> str:
    digits = base64.b64encode(number.to_bytes(_LENGTH * 6 // 8)).translate(_TO_DIGITS).decode()
    return digits[:_WHOLE] + digits[_WHOLE:].rstrip("-")


def _number(key: str) -> int:
    digits = key.ljust(_LENGTH, "-").encode()
    return int.from_bytes(base64.b64decode(digits.translate(_TO_BASE64)))
