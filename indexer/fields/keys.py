"""Sort keys. They are made here so that Solr and SQLite agree.

A sort key is bytes that compare in the wanted order, and none is the start of another. That lets
`sortable` turn the order round, and lets another key follow to break ties.
"""

import string
from binascii import b2a_base64
from decimal import Decimal

from orelist.core.dates import Day

PRESENT, MISSING = "0", "1"
"""The start of every sortable key, and the one for no value."""

_BASE64 = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"
_IN_ORDER = bytes.maketrans(_BASE64.encode(), bytes(sorted(f"{_BASE64[:-2]}-_".encode())))
_INVERTED = bytes(range(255, -1, -1))


def sortable(key: bytes | None, *, descending: bool = False) -> str:
    """A key as text that needs no escaping. A missing key sorts last in both directions."""
    if key is None:
        return MISSING
    encoded = b2a_base64(key.translate(_INVERTED) if descending else key, newline=False)
    return PRESENT + encoded.translate(_IN_ORDER, b"=").decode()


def day_key(day: Day) -> bytes:
    return _integer(day.year) + bytes((day.month, day.day))


def number_key(number: Decimal) -> bytes:
    """Exact for any number of digits."""
    if not number:
        return b"\1"
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    size = _integer(number.adjusted()) + digits.encode() + b"\0"
    return b"\2" + size if number > 0 else b"\0" + size.translate(_INVERTED)


def _integer(number: int) -> bytes:
    """The length comes first, so a longer number is further from zero."""
    length = (abs(number).bit_length() + 7) // 8
    key = bytes([128 + length]) + abs(number).to_bytes(length)
    return key if number >= 0 else key.translate(_INVERTED)
