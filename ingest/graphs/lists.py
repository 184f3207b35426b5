"""Finds the lists in an import's triples, and takes their structure out of them."""

from collections.abc import Iterator
from functools import partial

from orelist.core.errors import InvalidInputError
from orelist.core.mending.tangle import untangle
from orelist.core.terms import STRUCTURE, list_uri
from orelist.ingest.graphs import vocabulary as v
from orelist.ingest.graphs.graph import BLANK, Graph
from orelist.ingest.graphs.sequences import edm_sequences, take_sequences
from orelist.ingest.haul import Haul

_LINKS, _ENDS = v.sql(v.NEXT, v.PREV), v.sql(v.FIRST, v.LAST)
_HAS, _OF = v.sql(*v.HAS_MEMBER), v.sql(*v.MEMBER_OF)
_SHORT = {v.PROXY_FOR: "item", v.NEXT: "next", v.PREV: "prev"}
_UNORDERED = "it states no order, so its members are as the file has them"
_MENDED = {
    "cycle": "its link led back in a circle, and was cut",
    "fork": "its link disagreed with a better one, and was dropped",
    "gap": "no link led to it, so it follows the entries before the gap",
    "empty": "a link led to it, but it stands for nothing, and was left out",
    "twin": "it gave no place to an item that has one, and was left out",
    "unplaced": "a member with no place in the chain, put at the end",
}


def add_lists(graph: Graph, haul: Haul, name: str | None) -> None:
    """With a `name`, the one list that the triples hold takes that IRI."""
    _Finder(graph, haul).run(name)


class _Finder:
    """The table `member` has each list's members, and `proxy` each proxy's list."""

    def __init__(self, graph: Graph, haul: Haul) -> None:
        self._graph, self._db, self._haul = graph, graph.db, haul

    def run(self, name: str | None) -> None:
        db = self._db
        self._graph.name_blanks(f"""
            SELECT s FROM triple WHERE p IN {v.sql(*v.REFERRING)} AND s {BLANK}
            UNION SELECT o FROM triple WHERE p IN {v.sql(*v.REFERRING)} AND o {BLANK}""")
        self._find_members()
        self._find_proxies()
        take_sequences(self._graph)
        sequenced = set(edm_sequences(self._graph))
        found = [*dict.fromkeys([*self._lists(), *sorted(sequenced)])]
        if name and len(found) > 1:
            raise InvalidInputError(
                f"--list names one list, but the files hold {len(found):,}, such as {found[0]} and "
                f"{found[1]}. Leave it out, and each keeps its own IRI."
            )
        db.execute("CREATE TABLE fact (s, p, o)")
        for node in found:
            uri = name or _checked(node[1:-1])
            if uri in self._haul:
                raise InvalidInputError(f"<{uri}> is in files of two kinds; import them apart.")
            self._haul.add_list(uri)
            self._add_entries(node, uri, node in sequenced)
            self._add_texts(node, uri)
        self._remove_structure(found)

    def _find_members(self) -> None:
        self._db.executescript(f"""
            CREATE TABLE member (list, item, ordered); CREATE INDEX by_list ON member (list);
            INSERT INTO member SELECT iif(p IN {_HAS}, s, o), iif(p IN {_HAS}, o, s), 0 FROM triple
            WHERE p IN {_HAS} OR p IN {_OF} GROUP BY 1, 2 ORDER BY min(rowid);""")

    def _find_proxies(self) -> None:
        """A proxy is in the list that it names, or that its chain's ends or neighbours are in."""
        db = self._db
        db.executescript(f"""
            CREATE TABLE proxy (node PRIMARY KEY, list); CREATE INDEX by_proxy_list ON proxy (list);
            INSERT OR IGNORE INTO proxy SELECT s, NULL FROM triple
                WHERE p IN {v.sql(v.PROXY_FOR, v.PROXY_IN)} ORDER BY rowid;
            UPDATE proxy SET list = (SELECT o FROM triple WHERE s = node AND p = '{v.PROXY_IN}');
            -- In EDM, a proxy for the aggregation's own object carries a description.
            DELETE FROM proxy WHERE EXISTS (
                SELECT 1 FROM triple a CROSS JOIN triple b
                WHERE a.s = list AND a.p = '{v.OBJECT}' AND b.s = node AND b.p = '{v.PROXY_FOR}'
                AND a.o = b.o
            ) AND NOT EXISTS (SELECT 1 FROM triple WHERE s = node AND p IN {_LINKS});""")
        if not self._graph.value("SELECT 1 FROM proxy WHERE list IS NULL"):
            return
        self._spread("SELECT node, list FROM proxy WHERE list IS NOT NULL")
        ends = f"SELECT o, s FROM triple WHERE p IN {_ENDS} AND o IN (SELECT node FROM proxy)"
        for node, owner in db.execute(f"{ends} ORDER BY length(s), rowid").fetchall():
            self._claim(node, owner)
        linked = f"""SELECT node FROM proxy WHERE list IS NULL
            AND EXISTS (SELECT 1 FROM triple WHERE s = node AND p IN {_LINKS}) ORDER BY rowid"""
        stem = self._graph.sources[0].stem
        for (node,) in db.execute(linked).fetchall():
            if self._claim(node, f"<{list_uri(stem)}>"):
                self._haul.remarks.mended("a chain named no list, and takes its file's name", node)

    def _claim(self, node: str, owner: str) -> bool:
        update = "UPDATE proxy SET list = ? WHERE node = ? AND list IS NULL"
        if claimed := self._db.execute(update, [owner, node]).rowcount > 0:
            self._spread("SELECT ?, ?", node, owner)
        return claimed

    def _spread(self, seeds: str, *given: str) -> None:
        """SQLite follows the links with a queue, so a long chain needs no stack."""
        free = "CROSS JOIN proxy other ON other.node = {} AND other.list IS NULL"
        self._db.execute(
            f"""WITH RECURSIVE reach (node, list) AS ({seeds}
            UNION SELECT o, reach.list FROM reach CROSS JOIN triple ON s = reach.node
                AND p IN {_LINKS} {free.format("o")}
            UNION SELECT s, reach.list FROM reach CROSS JOIN triple ON o = reach.node
                AND p IN {_LINKS} {free.format("s")})
            UPDATE proxy SET list = reach.list FROM reach
            WHERE reach.node = proxy.node AND proxy.list IS NULL""",
            given,
        )

    def _lists(self) -> Iterator[str]:
        for select in (
            "SELECT list FROM proxy WHERE list IS NOT NULL GROUP BY list ORDER BY min(rowid)",
            "SELECT list FROM member GROUP BY list ORDER BY min(rowid)",
            # An aggregation with no members is a list only where a resource map is about it.
            f"""SELECT o FROM triple WHERE p = '{v.DESCRIBES}' AND o GLOB '<*'
            EXCEPT SELECT s FROM triple WHERE p = '{v.OBJECT}'""",
        ):
            yield from (node for (node,) in self._db.execute(select))

    def _add_entries(self, node: str, uri: str, sequenced: bool) -> None:
        db, haul = self._db, self._haul
        chained = self._graph.value("SELECT 1 FROM proxy WHERE list = ?", node)
        if not (chained or sequenced):
            self._add_members(node, uri)
            return
        db.execute("DELETE FROM fact")
        if chained:
            self._add_chain_facts(node)
        else:
            db.execute(
                "INSERT INTO fact SELECT item, 'item', item FROM part WHERE whole = ?", [node]
            )
            db.execute(f"""INSERT INTO fact SELECT f.s, 'prev', t.o FROM fact f CROSS JOIN triple t
                ON t.s = f.s AND t.p = '{v.FOLLOWS}' WHERE t.o IN (SELECT s FROM fact)""")
        db.execute(
            "INSERT INTO fact SELECT NULL, 'aggregates', item FROM member WHERE list = ?", [node]
        )
        if not self._graph.value("SELECT 1 FROM fact WHERE p NOT IN ('item', 'aggregates')"):
            haul.remarks.noted(_UNORDERED, uri)
        for proxy, item in untangle(db, partial(_tell, haul)):
            haul.add_entry(uri, item[1:-1], proxy=proxy[1:-1] if proxy and chained else None)

    def _add_chain_facts(self, node: str) -> None:
        names = " ".join(f"WHEN '{term}' THEN '{name}'" for term, name in _SHORT.items())
        self._db.execute(
            f"""INSERT INTO fact SELECT s, CASE p {names} END, o FROM proxy CROSS JOIN triple
            ON s = node AND p IN {v.sql(*_SHORT)} WHERE list = ? ORDER BY proxy.rowid""",
            [node],
        )
        # The ends may be on the list, or on a node beside it.
        self._db.execute(
            f"""INSERT INTO fact SELECT NULL, iif(p = '{v.FIRST}', 'first', 'last'), o
            FROM proxy CROSS JOIN triple ON p IN {_ENDS} AND o = node WHERE list = ?""",
            [node],
        )

    def _add_members(self, node: str, uri: str) -> None:
        ordered = False
        select = "SELECT item, ordered FROM member WHERE list = ? ORDER BY rowid"
        for item, in_sequence in self._db.execute(select, [node]):
            position = None if in_sequence else self._position(item, node)
            ordered = ordered or in_sequence or position is not None
            self._haul.add_entry(uri, item[1:-1], position=position)
        if not ordered and self._haul.size(uri) > 1:
            self._haul.remarks.noted(_UNORDERED, uri)

    def _position(self, item: str, parent: str) -> str | None:
        """Islandora numbers a page within its book, and a constituent within each parent."""
        select = "SELECT p, o FROM triple WHERE s = ? AND p > ? AND p < ?"
        said = self._db.execute(select, [item, f"<{v.ISLANDORA}", f"<{v.ISLANDORA}~"]).fetchall()
        books = [value for name, value in said if name == v.PAGE_OF]
        pid = parent[1:-1].removeprefix("info:fedora/").replace(":", "_")
        general = v.NUMBERS if parent in books or not books else ()
        for wanted in (f"<{v.ISLANDORA}isSequenceNumberOf{pid}>", *general):
            for value in (value for name, value in said if name == wanted and value[0] == '"'):
                return str(value[1 : value.rindex('"')].strip()) or None
        return None

    def _add_texts(self, node: str, uri: str) -> None:
        for wanted, others in v.OTHER_NAMES.items():
            found = (self._graph.objects(node, name) for name in (wanted, *others))
            texts = next((t for values in found if (t := [x for x in values if x[0] == '"'])), [])
            rows = ((f"<{uri}>", wanted, text) for text in texts)
            self._db.executemany("INSERT INTO triple VALUES (?, ?, ?)", rows)

    def _remove_structure(self, lists: list[str]) -> None:
        """What is left of it, such as EDM's proxies, is description."""
        placed, structure = "(SELECT node FROM proxy WHERE list IS NOT NULL)", v.sql(*STRUCTURE)
        self._db.executescript(f"""
            DELETE FROM triple WHERE s IN {placed} AND +p IN {structure};
            DELETE FROM triple WHERE p = '{v.TYPE}' AND o = '{v.PROXY}' AND +s IN {placed};
            DELETE FROM triple WHERE p IN {_ENDS} AND +o IN {placed};""")
        delete = f"DELETE FROM triple WHERE s = ? AND p IN {structure}"
        self._db.executemany(delete, ([node] for node in lists))


def _checked(uri: str) -> str:
    """Some IRIs under orelist's own name are reserved."""
    return list_uri(uri) if uri.startswith("urn:orelist:") else uri


def _tell(haul: Haul, kind: str, subject: str) -> None:
    haul.remarks.mended(_MENDED[kind], subject[1:-1])
