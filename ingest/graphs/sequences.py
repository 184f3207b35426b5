"""Lists written as rdf:List, as rdf:Seq, or by EDM's isNextInSequence."""

from collections.abc import Iterator

from orelist.core.terms import PREFIXES, is_iri, term
from orelist.ingest.graphs import vocabulary as v
from orelist.ingest.graphs.graph import BLANK, Graph

_NTH = f"<{PREFIXES['rdf']}_"
_IS_NTH = f"p > '{_NTH}0' AND p < '{_NTH}:'"
_SCHEMA_LANGUAGES = ("<http://www.w3.org/2002/07/owl#", "<http://www.w3.org/ns/shacl#")
_CONTAINERS = v.sql(*v.terms("rdf:List rdf:Seq rdf:Bag"))


def take_sequences(graph: Graph) -> None:
    """Move each sequence of resources to the table `member`. One of text stays a description."""
    db = graph.db
    db.executescript("""
        CREATE TABLE cell (node UNIQUE, value, head); CREATE INDEX by_head ON cell (head);
        CREATE TABLE reference AS SELECT DISTINCT s, p, o FROM triple WHERE 0;""")
    heads = f"""SELECT s FROM triple WHERE p = '{v.RDF_FIRST}'
        EXCEPT SELECT o FROM triple WHERE p = '{v.RDF_REST}'
        UNION SELECT s FROM triple WHERE {_IS_NTH}
        EXCEPT SELECT s FROM triple WHERE p = '{v.TYPE}' AND o = '{term("rdf:Alt")}'"""
    if not graph.value(heads):
        return
    graph.name_blanks(
        f"SELECT o FROM triple WHERE (p = '{v.RDF_FIRST}' OR {_IS_NTH}) AND o {BLANK}"
    )
    db.execute(f"CREATE TABLE head AS {heads}")
    db.execute("INSERT INTO reference SELECT DISTINCT s, p, o FROM triple WHERE o IN head")
    db.executescript("CREATE INDEX by_o ON reference (o); CREATE INDEX by_s ON reference (s)")
    for (head,) in db.execute("SELECT s FROM head"):
        _take(graph, head)
    db.execute("CREATE TABLE unnamed AS SELECT DISTINCT list FROM member WHERE list GLOB '_:*'")
    # For as long as they are triples, blank lists can be given IRIs like any other node.
    db.execute("INSERT INTO triple SELECT list, '', item FROM member WHERE list IN unnamed")
    graph.name_blanks("SELECT list FROM unnamed")
    db.executescript("""DELETE FROM member WHERE list IN unnamed;
        INSERT INTO member SELECT s, o, 1 FROM triple WHERE p = '' ORDER BY rowid;
        DELETE FROM triple WHERE p = '';""")


def edm_sequences(graph: Graph) -> Iterator[str]:
    """The wholes that have one part following another. The table `part` has their parts."""
    db = graph.db
    if not graph.value("SELECT 1 FROM triple WHERE p = ?", v.FOLLOWS):
        return
    db.executescript(f"""CREATE TABLE part (whole, item, UNIQUE (whole, item));
        CREATE INDEX by_part ON part (item);
        INSERT OR IGNORE INTO part SELECT iif(p IN {v.sql(*v.PART_OF)}, o, s),
            iif(p IN {v.sql(*v.PART_OF)}, s, o)
        FROM triple WHERE p IN {v.sql(*v.HAS_PART, *v.PART_OF)} AND s < '_' AND o GLOB '<*'
        ORDER BY rowid;""")
    select = """SELECT DISTINCT a.whole FROM triple CROSS JOIN part a ON a.item = s
        CROSS JOIN part b ON b.item = o AND b.whole = a.whole WHERE p = ?"""
    yield from (whole for (whole,) in db.execute(select, [v.FOLLOWS]).fetchall())


def _take(graph: Graph, head: str) -> None:
    db = graph.db
    references = db.execute("SELECT s, p FROM reference WHERE o = ?", [head]).fetchall()
    if any(predicate.startswith(_SCHEMA_LANGUAGES) for _, predicate in references):
        return
    _read_cells(graph, head)
    values = "SELECT value FROM cell WHERE head = ? ORDER BY rowid"
    if not all(_as_item(value) for (value,) in db.execute(values, [head])):
        return
    name = head
    # A blank sequence that is all that its owner has of the kind makes the owner the list.
    if head[0] == "_" and len(references) == 1 and (owner := references[0][0])[0] == "<":
        sequences = graph.value("SELECT count(*) FROM reference WHERE s = ?", owner)
        if sequences == 1 and not graph.value("SELECT 1 FROM member WHERE list = ?", owner):
            name = owner
            db.execute("DELETE FROM triple WHERE s = ? AND o = ?", [owner, head])
    rows = ((name, _as_item(value)) for (value,) in db.execute(values, [head]))
    db.executemany("INSERT INTO member VALUES (?, ?, 1)", rows)
    db.execute(
        f"""DELETE FROM triple WHERE (s = ? OR s IN (SELECT node FROM cell WHERE head = ?))
        AND (+p IN {v.sql(v.RDF_FIRST, v.RDF_REST)} OR +p GLOB '{_NTH}[0-9]*'
        OR o IN {_CONTAINERS})""",
        [head, head],
    )


def _read_cells(graph: Graph, head: str) -> None:
    numbered = f"SELECT DISTINCT s, p, o FROM triple WHERE s = ? AND {_IS_NTH}"
    insert = f"INSERT INTO cell SELECT NULL, o, s FROM ({numbered}) ORDER BY length(p), p"
    graph.db.execute(insert, [head])
    node: str | None = head
    while node and (values := graph.objects(node, v.RDF_FIRST)):
        rests = graph.objects(node, v.RDF_REST)
        row = [node, values[0], head]
        new = graph.db.execute("INSERT OR IGNORE INTO cell VALUES (?, ?, ?)", row).rowcount
        others = [(None, value, head) for value in values[1:] if new]
        graph.db.executemany("INSERT INTO cell VALUES (?, ?, ?)", others)
        if not new or len(rests) != 1 or others:
            graph.remarks.mended("an rdf:List forks, loops or breaks off at this cell", node)
        node = rests[0] if new and rests else None


def _as_item(value: str) -> str | None:
    if value[0] == "<":
        return value
    text = value.strip('"')
    return f"<{text}>" if "://" in text and is_iri(text) else None
