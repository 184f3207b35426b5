"""One step of a job: its records, their provenance and the job's progress, in a single update.

So a step is whole or absent whatever is killed, and one that is made twice finds itself done.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from orelist.core.resources.descriptions import Description
from orelist.core.resources.rewriting import rewrite
from orelist.core.resources.stored import Stored
from orelist.core.scope import Scope
from orelist.core.writing import journal
from orelist.core.writing.heads import RESOURCES, Head
from orelist.core.writing.ledger import Edit, Write
from orelist.ingest.pipeline import activities
from orelist.ingest.pipeline.activities import Failure, Job

CHUNK = 250
"""Records in one step."""


@dataclass(slots=True)
class Step:
    """`read` has the resources that were read whole for it, so that they are not read again."""

    job: Job
    descriptions: list[Description] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    write: Write = field(default_factory=Write)
    read: Mapping[str, Stored] = field(default_factory=dict)


def commit_step(
    scope: Scope,
    job_id: str,
    plan: Callable[[Job, dict[str, Head]], Step | None],
    lists: Sequence[str] = (),
) -> Job:
    """`plan` gets the job as it is, and runs again if anything is written meanwhile.

    Returns the job afterwards.
    """

    def planned(heads: dict[str, Head]) -> Write:
        old = activities.read_job(scope.db, job_id)
        return Write() if (step := plan(old, heads)) is None else _write(scope, heads, old, step)

    scope.writer.commit([*lists, RESOURCES], planned, Edit(RESOURCES, None, "step"))
    return activities.read_job(scope.db, job_id)


def begin(scope: Scope, job: Job, also: Callable[[Write], None] = lambda write: None) -> Job:
    def planned(heads: dict[str, Head]) -> Write:
        also((step := Step(job)).write)
        return _write(scope, heads, None, step)

    scope.writer.commit([RESOURCES], planned, Edit(RESOURCES, None, "begin"))
    return job


def _write(scope: Scope, heads: dict[str, Head], old: Job | None, step: Step) -> Write:
    write, base = step.write, heads[RESOURCES]
    described = [*step.descriptions, activities.store(write.delta, old, step.job, step.failures)]
    rewrite(scope.jobs.heads, write.delta, base, described, known=step.read)
    journal.record_resources(write, base, list(dict.fromkeys(each.uri for each in described)))
    return write
