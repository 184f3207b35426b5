"""Where reads and writes go. This class goes straight to the store; a transaction has its own."""

from collections.abc import Collection, Iterable, Iterator

from orelist.core.batching import batches
from orelist.core.descriptions import Description
from orelist.core.heads import RESOURCES
from orelist.core.jobs import Jobs
from orelist.core.stored import Stored, is_referred_to, read_marked, read_properties, read_stored
from orelist.core.terms import Term


class Scope:
    def __init__(self, jobs: Jobs) -> None:
        self.jobs, self.db = jobs, jobs.db

    def describe(self, descriptions: Iterable[Description], edit_id: str | None = None) -> None:
        """Apply any number of descriptions, streamed, in their order; all or nothing."""
        records = ((None, description) for description in descriptions)
        self.jobs.write(RESOURCES, records, lambda header: None, edit_id)

    def resources(self, uris: Iterable[str]) -> Iterator[tuple[str, Stored]]:
        """What there is of each resource, read in batches."""
        for batch in batches(uris):
            yield from read_stored(self.db, dict.fromkeys(batch)).items()

    def properties(
        self, uris: Iterable[str], predicates: Collection[str]
    ) -> Iterator[tuple[str, str, Term]]:
        """The triples with those subjects and predicates. A blank node comes as an IRI."""
        return read_properties(self.db, uris, predicates)

    def marked(self, mark: str) -> Iterator[tuple[str, str]]:
        """Every resource that has a mark, with its value, in no order."""
        return read_marked(self.db, mark)

    def is_referred_to(self, uri: str) -> bool:
        return is_referred_to(self.db, uri)

    def drafts(self) -> Iterator[tuple[str, Stored]]:
        """The resources that this scope has changed but the store does not yet show."""
        return iter(())

    def settle(self) -> None:
        """Finish what is committed but not yet applied. Call it before querying `db` itself."""
