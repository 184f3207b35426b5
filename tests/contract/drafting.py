"""A scope that holds its writes back, as a transaction does."""

from orelist.core.rewriting import by_resource, preview
from orelist.core.scope import Scope


class Drafting(Scope):
    def __init__(self, repo):
        super().__init__(repo._jobs)
        self._held = []

    def describe(self, descriptions, edit_id=None):
        self._held += list(descriptions)

    def resources(self, uris):
        held = by_resource(self._held)
        for uri, stored in super().resources(uris):
            yield uri, preview(uri, stored, held.get(uri, []))

    def properties(self, uris, predicates):
        for uri, stored in self.resources(uris):
            for s, p, o in stored.triples:
                if s.value == uri and p.value in predicates:
                    yield uri, p.value, o

    def drafts(self):
        return self.resources(by_resource(self._held))

    def commit(self):
        held, self._held = self._held, []
        super().describe(held)
