"""The triples of an import, in a temporary database. Each term is N-Triples text."""

import hashlib
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any
from urllib.parse import quote

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Triple

from orelist.core.errors import InvalidInputError
from orelist.core.resources.descriptions import Description, Statement, new_node
from orelist.core.terms import MAX_IRI, PREFIXES, check_iri, is_iri, misspelt, term
from orelist.ingest import limits
from orelist.ingest.graphs import vocabulary as v
from orelist.ingest.source import Source
from orelist.ingest.summary import Remarks

DEFAULT_BASE = "http://relative.invalid/"

_ORE = f"<{PREFIXES['ore']}"
_MISSPELT = misspelt(_ORE)
_SPELLINGS = {term("iana:previous"): v.PREV}
BLANK = "GLOB '_:*'"


class Graph:
    """The table `triple` keeps the order in which they came. Blank nodes are each file's own."""

    def __init__(self, db: sqlite3.Connection, remarks: Remarks) -> None:
        self.db, self.remarks = db, remarks
        self.sources: list[Source] = []
        self._starts: list[int] = []
        self._seeds: dict[int, uuid.UUID] = {}
        db.execute("CREATE TABLE triple (s, p, o)")

    def begin(self, source: Source) -> None:
        """Triples from now on are this file's."""
        self.sources.append(source)
        self._starts.append(self.value("SELECT coalesce(max(rowid), 0) FROM triple"))

    def add(self, triples: Iterable[Quad | Triple]) -> None:
        self.db.executemany("INSERT INTO triple VALUES (?, ?, ?)", map(self._row, triples))

    def index(self) -> None:
        self.db.execute("CREATE INDEX by_subject ON triple (s, p)")
        self.db.execute("CREATE INDEX by_predicate ON triple (p, o)")

    def value(self, select: str, *given: object) -> Any:
        """The first cell of a query's result, or None."""
        row = self.db.execute(select, given).fetchone()
        return row and row[0]

    def objects(self, subject: str, predicate: str) -> list[str]:
        select = "SELECT o FROM triple WHERE s = ? AND p = ? GROUP BY o ORDER BY min(rowid)"
        return [value for (value,) in self.db.execute(select, [subject, predicate])]

    def name_blanks(self, select: str) -> None:
        """Give IRIs to the blank nodes that a query finds. The same file gives the same ones."""
        db = self.db
        db.execute("CREATE TABLE renamed (old PRIMARY KEY, new)")
        db.execute(f"INSERT OR IGNORE INTO renamed SELECT *, NULL FROM ({select})")
        if self.value("SELECT 1 FROM renamed"):
            firsts = db.execute("""SELECT old, min(at) FROM (
                SELECT s AS old, 2 * rowid AS at FROM triple WHERE s IN (SELECT old FROM renamed)
                UNION ALL SELECT o, 2 * rowid + 1 FROM triple WHERE o IN (SELECT old FROM renamed)
            ) GROUP BY old""")
            names = ((self._name(old, at), old) for old, at in firsts)
            db.executemany("UPDATE renamed SET new = ? WHERE old = ?", names)
            for column in "so":
                db.execute(f"UPDATE triple SET {column} = new FROM renamed WHERE {column} = old")
        db.execute("DROP TABLE renamed")

    def descriptions(self) -> Iterator[Description]:
        """Each replaces only the properties that it has. It uses up the graph."""
        # A resource owns the blank nodes that only it leads to. The others stand by themselves.
        self.name_blanks(f"""SELECT s FROM triple WHERE s {BLANK} EXCEPT SELECT o FROM triple
            UNION SELECT o FROM (SELECT DISTINCT * FROM triple WHERE o {BLANK})
            GROUP BY o HAVING count(*) > 1""")
        while True:
            self.db.execute("CREATE TABLE owned (node PRIMARY KEY)")
            rows = self.db.execute("SELECT s, p, o FROM triple WHERE s < '_' ORDER BY s")
            for subject, statements in groupby(rows, lambda row: row[0]):
                yield self._description(subject, statements)
            self.db.execute("DELETE FROM triple WHERE s < '_' OR s IN owned")
            self.db.execute("DROP TABLE owned")
            if not self.value("SELECT 1 FROM triple"):
                return
            self.name_blanks("SELECT s FROM triple")  # They lead only to each other, in circles.

    def _description(self, root: str, own: Iterable[Statement]) -> Description:
        statements, nodes = dict[Statement, None](), dict[str, str]()
        waiting = [own]
        while waiting:
            for subject, predicate, value in waiting.pop():
                if value[0] == "_" and value not in nodes:
                    nodes[value] = new_node()
                    self.db.execute("INSERT INTO owned VALUES (?)", [value])
                    waiting.append(self._about(value))
                statements[nodes.get(subject, subject), predicate, nodes.get(value, value)] = None
                if len(statements) > limits.MAX_STATEMENTS:
                    raise InvalidInputError(
                        f"{root} is described by over {limits.MAX_STATEMENTS:,} triples; split it."
                    )
        replaced = list({predicate: None for s, predicate, _ in statements if s == root})
        return Description(root[1:-1], list(statements), replaced)

    def _about(self, node: str) -> Iterator[Statement]:
        yield from self.db.execute("SELECT s, p, o FROM triple WHERE s = ?", [node])

    def _name(self, blank: str, at: int) -> str:
        file = int(blank[2 : blank.index("_", 2)])
        if file not in self._seeds:
            with self.sources[file].path.open("rb") as content:
                self._seeds[file] = uuid.UUID(
                    hashlib.file_digest(content, "sha256").hexdigest()[:32]
                )
        return f"<{uuid.uuid5(self._seeds[file], str(at - 2 * self._starts[file])).urn}>"

    def _row(self, triple: Quad | Triple) -> Statement:
        subject, value = triple.subject, triple.object
        predicate = self._spelt(self._term(triple.predicate))
        predicate = _SPELLINGS.get(predicate, predicate)
        if predicate in v.REFERRING and isinstance(value, Literal):
            return self._term(subject), predicate, self._reference(value.value.strip())
        target = self._term(value)
        return (
            self._term(subject),
            predicate,
            self._spelt(target) if predicate == v.TYPE else target,
        )

    def _term(self, node: object) -> str:
        if isinstance(node, BlankNode):
            return f"_:{len(self.sources) - 1}_{node.value}"
        if isinstance(node, NamedNode):
            name = node.value
            if len(name) > MAX_IRI or "/." in name or ":." in name:
                check_iri(name)
            return f"<{name}>"
        if not isinstance(node, Literal):
            raise InvalidInputError("a triple is used as a value, which is not supported.")
        return str(node)

    def _spelt(self, node: str) -> str:
        if not node.startswith(_MISSPELT):
            return node
        self.remarks.mended("ore/terms# was read as ore/terms/", self.sources[-1].name)
        return _ORE + node.removeprefix(_MISSPELT)

    def _reference(self, text: str) -> str:
        if is_iri(text):
            self.remarks.mended("text was read as the IRI that it spells", text)
            return f"<{text}>"
        self.remarks.mended("text stood for a resource, and became urn:orelist:item:TEXT", text)
        return f"<{check_iri('urn:orelist:item:' + quote(text, safe=''))}>"
