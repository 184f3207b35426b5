"""What the family tree needs from Solr or SQLite.

Each object that has parents has a *node*, which names them. Each that has had a child also has a
*container*, which names them again. Containers are few and are kept together, so a query can walk
among them. Nothing holds more than direct parents, so a move rewrites only what moved.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, Protocol

from orelist.core.family.kinship import Parents
from orelist.core.family.lineage import Graph
from orelist.indexer.state import ABSENT


class Node(NamedTuple):
    """What to write if `version` still holds. `inner`: the object has a container too."""

    uri: str
    version: int = ABSENT
    inner: bool = False
    parents: Parents = Parents(set(), set())


class Ancestry(NamedTuple):
    """The parents of some objects and of all above them. One that is not indexed is left out."""

    nodes: Graph
    containers: Graph


class FamilyIndex(Protocol):
    # These see every write.

    def held(self, uris: Collection[str]) -> list[Node]:
        """The node of each, without its parents."""

    def container_versions(self, uris: Collection[str]) -> dict[str, int]: ...

    def write(self, nodes: Sequence[Node], containers: Sequence[Node]) -> None:
        """No node is written unless all containers are.

        Searches see a full batch after a commit, and a smaller one shortly. Raises OvertakenError
        as `Backend.write` does.
        """

    # These see what is committed.

    def ancestry(self, uris: Collection[str]) -> Ancestry:
        """One request."""

    def below(
        self, uris: Collection[str], *, deep: bool, after: str, skip: int, rows: int
    ) -> tuple[list[str], int]:
        """Children, or all descendants, by IRI from `after` on; and the count of them all."""

    def nodes(self, parent: str | None) -> Iterator[str]:
        """The children of one object, or with None all that have a parent through a predicate."""

    def containers(self) -> Graph:
        """Every container that has parents."""
