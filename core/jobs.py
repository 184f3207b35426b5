"""The write path for whatever is too long for one update.

A job is staged in chunks, decided by one update that puts it in its subject's head, and applied
a chunk at a time. Other writers wait while it moves, and finish it themselves if it stops.
"""

import hashlib
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from orelist.core import journal, relinking, steps
from orelist.core.chain import Chain
from orelist.core.database import REPOSITORY, RUNNING, Delta
from orelist.core.descriptions import deletion
from orelist.core.errors import DamagedListError, OrelistError, OutcomeUnknownError
from orelist.core.heads import RESOURCES, Head, Job, pack
from orelist.core.ledger import BusyError, Edit, Ledger, Plan, Write
from orelist.core.model import Header, Progress, Run
from orelist.core.rewriting import rewrite
from orelist.core.staging import Chunk, Record, Stage, chunks, discard_abandoned
from orelist.core.stores import BulkStore
from orelist.core.terms import iri

Check = Callable[[Header], object]
"""Raises if a write must not be made on this header."""

_POLL = 0.02
_MAX_STRIDE = 25
"""Chunks applied in one step."""


class Jobs:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.heads, self.db = ledger, ledger.heads, ledger.db

    def commit(
        self, subjects: Sequence[str], plan: Plan, edit: Edit | None = None, job: str | None = None
    ) -> Any:
        """As `Ledger.commit`, but waiting for other jobs. A job's own step waits without limit."""
        patience = max(self.db.timeout, self.db.settle)  # Long enough to notice a stalled job.
        deadline = time.monotonic() + patience if job is None else math.inf
        while True:
            try:
                return self.ledger.commit(subjects, plan, edit, job)
            except BusyError as busy:
                self.wait_for(busy.subject, deadline)

    def wait_for(self, subject: str, deadline: float = math.inf) -> None:
        """Return once the job that holds `subject`, if any, is finished."""
        while not self._finish_if_stalled(subject):
            if time.monotonic() > deadline:
                raise BusyError(subject)
            time.sleep(_POLL)

    def readable(self, uri: str) -> Head:
        """A list's head, once no job is relinking it."""
        while (head := self.heads.read(uri)).relinking:
            self.wait_for(uri)
        return head

    def write(
        self,
        subject: str,
        records: Iterable[Record],
        check: Check,
        edit_id: str | None,
        progress: Progress | None = None,
    ) -> int:
        """Append the records' items to a list and write their resources, all or nothing.

        Returns the number of items. If the list does not exist, and `check` allows, it is made.
        """
        Edit(subject, edit_id)  # Refuse a bad id before the input is used up.
        digest, length = hashlib.sha256(), 0

        def counted(chunk: Chunk) -> Chunk:
            nonlocal length
            length += len(chunk.items)
            digest.update(pack([chunk.items, [d.identity for d in chunk.descriptions]]).encode())
            return chunk

        def planned(job: Job, header: Header) -> Job:
            check(header)
            return job._replace(run=self._run(subject, header, length))

        def before_staging() -> None:
            if edit_id is None:  # With an id this may be a repeat, which must succeed.
                check(self.heads.read(subject).header)

        work = self._prepare(map(counted, chunks(records)), before_staging)
        edit = Edit(subject, edit_id, "write", digest.hexdigest())
        self._submit(subject, work, planned, edit, progress)
        return length

    def relink(
        self,
        uri: str,
        work: Iterable[relinking.Step],
        ends: tuple[str, str],
        size: int,
        check: Check,
        edit: Edit,
        progress: Progress | None = None,
    ) -> None:
        """Rewrite a list's links and keys, or make the list. Every entry comes first, in order."""

        def planned(job: Job, header: Header) -> Job:
            check(header)
            return job._replace(ends=ends, size=size)

        pieces = chunks((relinking.dumps(step), None) for step in work)
        self._submit(uri, self._prepare(pieces, lambda: None), planned, edit, progress)

    def delete(self, uri: str, check: Check, edit_id: str | None) -> None:
        """Delete a list. It is gone for readers at once, and then its triples are cleared."""

        def plan(heads: dict[str, Head]) -> Write:
            old, write = heads[uri].header, Write()
            check(old)
            journal.record(write, uri, old, Header(old.revision, deleted=True))
            _start(write, uri, write.heads[uri], Job(Stage(self.db).id))
            return write

        edit = Edit(uri, edit_id, "delete")
        self.commit([uri], plan, edit)
        self._see_through(uri, edit)

    def recover(self, *, alone: bool = False) -> None:
        """Finish stalled jobs and drop abandoned ones. `alone`: no other writer can be alive."""
        for subject in self.db.values(REPOSITORY, RUNNING):
            if alone:
                self._finish(subject)
            else:
                self._finish_if_stalled(subject)
        discard_abandoned(self.db, at_once=alone)

    def wait_for_all(self, deadline: float) -> None:
        """Return once every job decided so far is finished."""
        for subject in self.db.values(REPOSITORY, RUNNING):
            self.wait_for(subject, deadline)

    def _prepare(self, pieces: Iterator[Chunk], before: Callable[[], None]) -> Chunk | Stage:
        """The only chunk; or if there are more, a stage that holds them all."""
        first, second = next(pieces), next(pieces, None)
        if second is None:
            return first
        before()
        stage = Stage(self.db)
        stage.fill(itertools.chain([first, second], pieces))
        return stage

    def _submit(
        self,
        subject: str,
        work: Chunk | Stage,
        planned: Callable[[Job, Header], Job],
        edit: Edit,
        progress: Progress | None,
    ) -> None:
        def plan(heads: dict[str, Head]) -> Write:
            head, write = heads[subject], Write()
            if isinstance(work, Chunk):
                job = planned(Job("", 1), head.header)
                steps.apply_chunk(self.heads, write, heads, subject, job, work)
            else:
                job = planned(Job(work.id, work.count), head.header)
                work.decide(write.delta)
                _start(write, subject, head, job)
            return write

        if isinstance(work, Chunk):
            self.commit(steps.subjects_of(subject, work), plan, edit)
        else:
            self._decide(subject, work, plan, edit)
            self._see_through(subject, edit, progress)

    def _run(self, subject: str, header: Header, length: int) -> Run | None:
        if subject == RESOURCES:
            return None
        after = header.last and Chain(self.heads, subject).linked([header.last])[0].key
        return Run(journal.new_seed(), after, length)

    def _decide(self, subject: str, stage: Stage, plan: Plan, edit: Edit) -> None:
        try:
            self.commit([subject], plan, edit)
        except OutcomeUnknownError:
            raise  # The decision may yet arrive, and would need its chunks.
        except OrelistError:
            stage.discard()
            raise
        stage.discard()  # They are left over if this was a repeat.

    def _see_through(self, subject: str, edit: Edit, progress: Progress | None = None) -> None:
        try:
            self._finish(subject, progress)
        except OrelistError as error:
            raise OutcomeUnknownError(edit.id, str(error)) from error

    def _finish_if_stalled(self, subject: str) -> bool:
        """Whether `subject` is now free of the job that held it."""
        head = self.heads.read(subject)
        if head.job is not None:
            if self.ledger.watch.age((subject, head.turn)) < self.db.settle / 2:
                return False
            self._finish(subject)
        return True

    def _finish(self, subject: str, progress: Progress | None = None) -> None:
        """Apply the rest of the job that holds `subject`. Several processes may do so at once."""
        started = job = self.heads.read(subject).job
        if started is not None and not started.chunks:
            self._clear(subject, started)
            return
        bulk = isinstance(self.db.store, BulkStore)
        stride = _MAX_STRIDE if bulk else 2
        while started is not None and job is not None and job.id == started.id:
            if progress is not None:
                progress("writing", job.done, job.chunks)
            began = time.monotonic()
            self._apply_next(subject, job, stride)
            if not bulk:  # Long steps are quickest, but a slow one would look stalled to others.
                fitting = stride * self.db.settle / 5 / (time.monotonic() - began)
                stride = min(int(fitting) or 1, 2 * stride, _MAX_STRIDE)
            job = self.heads.read(subject).job
        if isinstance(self.db.store, BulkStore):
            self.db.store.end_loading()
        if progress is not None and started is not None:
            progress("writing", started.chunks, started.chunks)

    def _apply_next(self, subject: str, job: Job, stride: int) -> None:
        # The last chunk ends the job, so it goes alone.
        count, taken = min(stride, job.chunks - job.done - 1) or 1, Delta()
        chunk = Stage(self.db, job.id).take(range(job.done, job.done + count), taken)

        def step(write: Write, heads: dict[str, Head]) -> None:
            if chunk is None:
                raise DamagedListError(subject, "part of a long write is missing")
            write.delta.extend(taken)
            steps.apply_chunk(self.heads, write, heads, subject, job, chunk)

        self._step(steps.subjects_of(subject, chunk or Chunk([], [])), job, step)

    def _clear(self, uri: str, job: Job) -> None:
        # Until nothing is left: a rival's step looks like ours, but may have cleared other triples.
        cleared = True
        while cleared and self.heads.read(uri).job == job:
            cleared = False
            for delta in steps.clearances(self.db, uri):
                self._step([uri], job, lambda write, _, delta=delta: write.delta.extend(delta))
                cleared = True

        def end(write: Write, heads: dict[str, Head]) -> None:
            rewrite(self.heads, write.delta, [deletion(uri)])
            journal.record_resources(write, heads[RESOURCES], [uri])
            write.heads[uri] = heads[uri]._replace(job=None)

        self._step([uri, RESOURCES], job, end)

    def _step(self, subjects: Sequence[str], job: Job, step: Callable[..., None]) -> None:
        """Commit `step`, unless the first subject's job has moved on from `job`."""
        subject = subjects[0]

        def plan(heads: dict[str, Head]) -> Write | None:
            # Read again, as a step may load triples before its guard is tried.
            if not heads[subject].job == self.heads.read(subject).job == job:
                return None
            write = Write()
            step(write, heads)
            if write.heads.get(subject, heads[subject]).job is None:
                write.delta.book.remove(REPOSITORY, RUNNING, iri(subject))
            return write

        self.commit(subjects, plan, job=job.id)


def _start(write: Write, subject: str, head: Head, job: Job) -> None:
    write.heads[subject] = head._replace(job=job)
    write.delta.book.add(REPOSITORY, RUNNING, iri(subject))
