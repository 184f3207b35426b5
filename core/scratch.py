"""Temporary databases, for what may not fit in memory."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing


def temporary_database() -> sqlite3.Connection:
    """A database in a file that goes when it is closed."""
    return sqlite3.connect("", check_same_thread=False)


class TextSet:
    """A set of any size, which keeps the order of arrival."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._db = temporary_database()
        self._db.execute("CREATE TABLE member (text UNIQUE)")
        self.update(texts)

    def update(self, texts: Iterable[str]) -> int:
        """Returns how many were offered, with repeats."""
        offered = 0

        def counted() -> Iterator[tuple[str]]:
            nonlocal offered
            for offered, text in enumerate(texts, 1):  # noqa: B007
                yield (text,)

        self._db.executemany("INSERT OR IGNORE INTO member VALUES (?)", counted())
        return offered

    def __contains__(self, text: object) -> bool:
        return bool(self._db.execute("SELECT 1 FROM member WHERE text = ?", [text]).fetchone())

    def __len__(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM member").fetchone()[0])

    def __iter__(self) -> Iterator[str]:
        return (text for (text,) in self._db.execute("SELECT text FROM member ORDER BY rowid"))

    def sorted(self) -> Iterator[str]:
        return (text for (text,) in self._db.execute("SELECT text FROM member ORDER BY text"))

    def close(self) -> None:
        self._db.close()


def distinct(texts: Iterable[str]) -> Iterator[str]:
    """Each once, sorted, however many there are."""
    with closing(TextSet(texts)) as seen:
        yield from seen.sorted()
