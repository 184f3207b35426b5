"""An import: read everything, decide what becomes of each list, and only then write."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, islice

from orelist.core.batching import batches
from orelist.core.chain import owners
from orelist.core.descriptions import Description, describe_list
from orelist.core.errors import ConflictError, DamagedListError
from orelist.core.facts import read_facts
from orelist.core.heads import RESOURCES, existing
from orelist.core.jobs import Jobs
from orelist.core.ledger import Edit
from orelist.core.model import Header, Progress
from orelist.core.restructure import restructure, want
from orelist.core.snapshot import take_snapshot, temporary_database
from orelist.core.staging import Record
from orelist.core.terms import STRUCTURE, list_name
from orelist.ingest.haul import Haul
from orelist.ingest.inputs import Input, find_sources
from orelist.ingest.options import Options
from orelist.ingest.reading import read_all
from orelist.ingest.summary import ImportedList, ImportSummary

CREATED, APPENDED, REPLACED, UNCHANGED = "created", "appended", "replaced", "unchanged"


def import_files(
    jobs: Jobs, inputs: Iterable[Input], options: Options, progress: Progress
) -> ImportSummary:
    """The resources are written first, and then each list as one revision.

    So an import that is cut short shows only whole lists, and running it again finishes it.
    """
    with ExitStack() as held:
        haul = Haul(held.enter_context(closing(temporary_database())))
        read_all(haul, find_sources(inputs, options.encoding, held), options, progress)
        writer = _Writer(jobs, haul, options, progress)
        lists = writer.plan()
        if not options.dry_run:
            writer.write(lists)
        return ImportSummary(lists, haul.count_resources(), haul.remarks.all())


class _Writer:
    def __init__(self, jobs: Jobs, haul: Haul, options: Options, progress: Progress) -> None:
        self._jobs, self._haul, self._options, self._progress = jobs, haul, options, progress

    def plan(self) -> list[ImportedList]:
        planned = []
        for uris in batches(self._haul.lists):
            for uri, head in self._jobs.heads.read_many(uris).items():
                if head.job is not None:  # It may be this very import, cut short.
                    self._jobs.wait_for(uri)
                    head = self._jobs.heads.read(uri)
                outcome = self._outcome(uri, head.header)
                planned.append(ImportedList(uri, self._haul.size(uri), outcome))
        return planned

    def write(self, lists: list[ImportedList]) -> None:
        progress = self._progress if len(lists) <= 1 else None
        resources = ((None, description) for description in self._descriptions())
        if first := list(islice(resources, 1)):
            self._jobs.write(RESOURCES, chain(first, resources), _any, None, self._progress)
        for number, each in enumerate(lists):
            if each.outcome == APPENDED:
                self._append(each.uri, progress)
            elif each.outcome != UNCHANGED:
                self._make(each, progress)
            self._progress("writing lists", number + 1, len(lists))

    def _outcome(self, uri: str, header: Header) -> str:
        options, size = self._options, self._haul.size(uri)
        if not header.exists:
            return CREATED
        if size == header.size or (options.append and size < header.size):
            try:
                if self._ends_alike(uri):
                    return UNCHANGED
            except DamagedListError:
                if not options.replace:
                    raise
        if options.append or options.replace:
            return APPENDED if options.append else REPLACED
        raise ConflictError(
            f"There is already a list {list_name(uri)!r}, with other entries. Add to it with "
            "--append, overwrite it with --replace, or give another name with --list."
        )

    def _ends_alike(self, uri: str) -> bool:
        with take_snapshot(self._jobs, uri) as snapshot:
            if (before := len(snapshot) - self._haul.size(uri)) < 0:
                return False
            pairs = zip(islice(snapshot, before, None), self._haul.entries(uri), strict=True)
            return all(entry.item == item for entry, (_, item) in pairs)

    def _append(self, uri: str, progress: Progress | None) -> None:
        self._jobs.write(uri, self._items(uri), lambda h: existing(uri, h), None, progress)

    def _make(self, planned: ImportedList, progress: Progress | None) -> None:
        uri = planned.uri

        def check(header: Header) -> None:
            if header.exists and planned.outcome == CREATED:
                raise ConflictError(f"Someone made the list {list_name(uri)!r} meanwhile.")

        with read_facts(self._jobs, uri) as facts:
            # Another program's triples for the same IRI must give way, as an older list's do.
            bare = not facts.db.execute(
                "SELECT 1 FROM fact WHERE p IN ('member', 'aggregates')"
            ).fetchone()
            if bare and planned.outcome == CREATED and not self._haul.has_proxies(uri):
                records = chain(self._items(uri), [(None, describe_list(uri, {}))])
                self._jobs.write(uri, records, check, None, progress)
            else:
                want(facts, self._entries(uri))
                restructure(self._jobs, facts, Edit(uri, None, "import"), check, progress)

    def _items(self, uri: str) -> Iterator[Record]:
        return ((item, None) for _, item in self._haul.entries(uri))

    def _entries(self, uri: str) -> Iterator[tuple[str | None, str]]:
        for batch in batches(self._haul.entries(uri)):
            taken = owners(self._jobs.heads, [proxy for proxy, _ in batch if proxy])
            for proxy, item in batch:
                if proxy and (taken.get(proxy, uri) != uri or proxy == uri):
                    self._haul.remarks.mended("a proxy of another list, so it got a new IRI", proxy)
                    proxy = None
                yield proxy, item

    def _descriptions(self) -> Iterator[Description]:
        """A description may hold links, as EDM's proxies do, but never those of a stored list."""
        for batch in batches(self._haul.descriptions()):
            linking = [each.uri for each in batch if set(each.replaces or ()) & set(STRUCTURE)]
            taken = owners(self._jobs.heads, linking)
            for uri, statements, replaces, *_ in batch:
                if uri in taken:
                    self._haul.remarks.skipped("links that would change a stored list", uri)
                    statements = [each for each in statements if each[1] not in STRUCTURE]
                    replaces = [name for name in replaces or () if name not in STRUCTURE]
                yield Description(uri, statements, replaces)


def _any(header: Header) -> None:
    """The resources can be written in any state."""
