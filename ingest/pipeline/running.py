"""Working on a job, in a worker or in the caller's own process, and changing its state."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from orelist.core.errors import ConflictError, InvalidInputError, NotFoundError
from orelist.core.files.contents import Contents
from orelist.core.scope import Scope
from orelist.core.writing.heads import Head
from orelist.ingest.pipeline import activities
from orelist.ingest.pipeline.activities import CANCELLED, DONE, FAILED, HARVEST, RUNNING, Job
from orelist.ingest.pipeline.harvesting import Harvester
from orelist.ingest.pipeline.steps import Step, commit_step
from orelist.ingest.pipeline.transforming import do_chunk, pending, transform_of

Lease = Callable[[str], AbstractContextManager[bool]]
"""Claims a piece of work by name, and says whether it is ours. It only saves doing it twice."""


class Runner:
    def __init__(
        self, scope: Scope, contents: Contents, lease: Lease = lambda name: nullcontext(True)
    ) -> None:
        self._scope, self._contents, self._lease = scope, contents, lease

    def advance(self, job_id: str, report: Callable[[Job], None] = lambda job: None) -> bool:
        """Do one chunk, or all of a harvest. False if there is nothing that others do not have."""
        job = activities.read_job(self._scope.db, job_id)
        if job.state != RUNNING:
            return False
        try:
            return self._harvest(job, report) if job.stage == HARVEST else self._chunk(job, report)
        except (InvalidInputError, NotFoundError) as error:  # No other attempt would fare better.
            self._move(job_id, (RUNNING,), state=FAILED, error=str(error))
            return True

    def cancel(self, job_id: str) -> Job:
        return self._move(job_id, (RUNNING, FAILED), state=CANCELLED)

    def resume(self, job_id: str) -> Job:
        job = self._move(job_id, (FAILED, CANCELLED), state=RUNNING, error=None)
        if job.state == DONE:
            raise ConflictError(f"Job {job_id} is done. `orelist retry` takes its failures again.")
        return job

    def _harvest(self, job: Job, report: Callable[[Job], None]) -> bool:
        with self._lease(job.id) as ours:
            if ours:  # Read again, as its last holder may have gone further.
                job = activities.read_job(self._scope.db, job.id)
                if job.state == RUNNING:
                    Harvester(self._scope, self._contents, job, report).run()
            return ours

    def _chunk(self, job: Job, report: Callable[[Job], None]) -> bool:
        for number in pending(job):
            with self._lease(f"{job.id}:{number}") as ours:
                if ours:
                    transform = transform_of(job.stage, self._contents, job.settings)
                    report(do_chunk(self._scope, transform, job, number))
                    return True
        return False

    def _move(self, job_id: str, states: tuple[str, ...], **changes: str | None) -> Job:
        def plan(job: Job, heads: dict[str, Head]) -> Step | None:
            return Step(job._after((), **changes)) if job.state in states else None

        return commit_step(self._scope, job_id, plan)
