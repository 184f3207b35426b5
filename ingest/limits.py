"""Bounds on what a file may ask of memory and time. Real files stay far below them."""

MAX_LINE = 10_000_000
"""Characters in a line of a table, or in a cell."""

MAX_RECORD = 50_000_000
"""Characters in a JSON value that is read whole."""

MAX_STATEMENTS = 1_000_000
"""Triples that describe one resource."""

MAX_DEPTH = 200
"""Levels of JSON or XML."""

MAX_ENTITY = 10_000
"""Characters that an XML entity stands for."""

_MAX_RATIO = 200
_ALWAYS_ALLOWED = 20_000_000


def is_bomb(packed: int, unpacked: int) -> bool:
    return unpacked > max(_ALWAYS_ALLOWED, packed * _MAX_RATIO)


BOMB = f"it expands to over {_MAX_RATIO} times its size"
