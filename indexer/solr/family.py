"""The family tree in Solr.

Nodes spread over the shards. All containers are routed to one, as the graph query sees only one.
"""

from collections.abc import Collection, Iterator, Sequence

from orelist.core.family.lineage import Graph
from orelist.core.terms import list_id
from orelist.indexer import writer
from orelist.indexer.family.index import Ancestry, Node
from orelist.indexer.solr.client import Client
from orelist.indexer.solr.documents import Json
from orelist.indexer.state import ABSENT

_ANCESTORS = 200
"""Asked for at first. Solr sets room aside for as many."""
_VISIBLE_WITHIN = 200
"""Milliseconds."""


class SolrFamily:
    def __init__(self, client: Client) -> None:
        self._client = client

    def held(self, uris: Collection[str]) -> list[Node]:
        by_id = {_node_id(uri): uri for uri in uris}
        found = {
            by_id[doc["id"]]: (doc["_version_"], "inner" in doc)
            for doc in self._client.get(list(by_id), "id,_version_,inner")
        }
        return [Node(uri, *found.get(uri, (ABSENT, False))) for uri in uris]

    def container_versions(self, uris: Collection[str]) -> dict[str, int]:
        docs = self._client.get(list(map(_container_id, uris)), "container,_version_")
        return dict.fromkeys(uris, ABSENT) | {doc["container"]: doc["_version_"] for doc in docs}

    def write(self, nodes: Sequence[Node], containers: Sequence[Node]) -> None:
        # A full batch is part of bulk work, in which each commit would leave a segment to merge.
        within = _VISIBLE_WITHIN if len(nodes) < writer.BATCH else 0
        # Apart, as shards take their parts of one request in any order.
        for docs in (list(map(_of_container, containers)), list(map(_of_node, nodes))):
            if docs:
                self._client.update(docs, within=within)

    def ancestry(self, uris: Collection[str], most: int = _ANCESTORS) -> Ancestry:
        ids = [name for uri in uris for name in (_node_id(uri), _container_id(uri))]
        upward = {
            "up.q": "{!graph from=container to=above cache=false v=$first}",
            "up.first": "{!terms f=container separator=' ' v=$row.parents}",
            "up.row.parents": "none",  # For the containers that come along.
            "up.fl": "container,above",
            "up.rows": most,
        }
        docs = self._client.search(
            f"{{!terms f=id}}{','.join(ids)}",
            rows=len(ids),
            # SolrCloud leaves out of the subquery's documents any field that is not named here.
            fl="node,parents,container,above,up:[subquery separator=' ']",
            **upward,
        ).docs
        nodes = {doc["node"]: doc for doc in docs if "node" in doc}
        if (needed := max((doc["up"]["numFound"] for doc in nodes.values()), default=0)) > most:
            return self.ancestry(uris, 2 * needed)
        asked: dict[str, list[str]] = {doc["container"]: [] for doc in docs if "container" in doc}
        containers = asked | {
            above["container"]: above.get("above", [])
            for doc in nodes.values()
            for above in doc["up"]["docs"]
        }
        return Ancestry({uri: doc["parents"] for uri, doc in nodes.items()}, containers)

    def below(
        self, uris: Collection[str], *, deep: bool, after: str, skip: int, rows: int
    ) -> tuple[list[str], int]:
        given = " ".join(uris)
        filters = [self._under(given) if deep else f"{{!terms f=parents separator=' '}}{given}"]
        if len(uris) == 1:  # In a cycle it would lie under itself.
            filters.append(f'-node:"{given}"')
        counted = {"facet": "true", "facet.query": "{!ex=after key=all}*:*"}
        if after:
            filters.append(f'{{!tag=after cache=false}}node:{{"{after}" TO *]')
        found = self._client.search(
            "*:*",
            fq=filters,
            sort="node asc",
            start=skip,
            rows=rows,
            fl="node",
            **(counted if after else {}),
        )
        total = found.facets["facet_queries"]["all"] if after else found.hits
        return [doc["node"] for doc in found.docs], total

    def nodes(self, parent: str | None) -> Iterator[str]:
        query = f'parents:"{parent}"' if parent else "linked:true"
        return (doc["node"] for batch in self._client.batches(query, "node") for doc in batch)

    def containers(self) -> Graph:
        batches = self._client.batches("above:*", "container,above")
        return {doc["container"]: doc["above"] for batch in batches for doc in batch}

    def _under(self, given: str) -> str:
        """A plain join sees one shard, and the other kind needs SolrCloud."""
        roots = " ".join(f'"{uri}"' for uri in given.split(" "))
        containers = f"{{!graph from=above to=container}}container:({roots})"
        method = "score=none"  # Without it, a join tries every container.
        if collection := self._client.collection():
            method = f"method=crossCollection fromIndex={collection} routed=false cache=false"
        return f"{{!join from=container to=parents {method}}}{containers}"


def _node_id(uri: str) -> str:
    return f"{list_id(uri)}!node"


def _container_id(uri: str) -> str:
    return f"orelist!container:{list_id(uri)}"


def _of_node(node: Node) -> Json:
    doc: Json = {"id": _node_id(node.uri), "_version_": node.version}
    if parents := node.parents.all:
        doc |= {"node": node.uri, "parents": parents}
    removed = not (parents or node.inner)
    flags = {"inner": node.inner, "linked": node.parents.linked, "removed": removed}
    return doc | {name: True for name, holds in flags.items() if holds}


def _of_container(node: Node) -> Json:
    doc = {"id": _container_id(node.uri), "_version_": node.version}
    return doc | {"container": node.uri, "above": node.parents.all}
