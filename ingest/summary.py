"""What an import did, or would do."""

from dataclasses import dataclass, field

_EXAMPLES = 100


@dataclass(frozen=True, slots=True)
class ImportedList:
    """`outcome` is "created", "appended", "replaced", "unchanged" or "held back"."""

    uri: str
    entries: int
    outcome: str


@dataclass(slots=True)
class Remark:
    """Things that were "skipped", "mended" or only "noted" for one reason; up to 100 by name."""

    action: str
    reason: str
    count: int = 0
    subjects: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class ImportSummary:
    """`held_back` has the IRIs of the curated resources and lists that were left as they are."""

    lists: list[ImportedList]
    resources: int
    remarks: list[Remark]
    held_back: list[str] = field(default_factory=list)

    @property
    def entries(self) -> int:
        return sum(each.entries for each in self.lists)


class Remarks:
    """Collects remarks in bounded memory."""

    def __init__(self) -> None:
        self._by_reason: dict[str, Remark] = {}

    def skipped(self, reason: str, subject: str) -> None:
        self._add("skipped", reason, subject)

    def mended(self, reason: str, subject: str) -> None:
        self._add("mended", reason, subject)

    def noted(self, reason: str, subject: str) -> None:
        self._add("noted", reason, subject)

    def all(self) -> list[Remark]:
        return list(self._by_reason.values())

    def _add(self, action: str, reason: str, subject: str) -> None:
        remark = self._by_reason.get(reason) or Remark(action, reason)
        self._by_reason[reason] = remark
        remark.count += 1
        if len(remark.subjects) < _EXAMPLES:
            remark.subjects.append(subject)
