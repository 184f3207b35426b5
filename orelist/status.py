"""What `Repository.status` reports."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Service:
    """Whether one part of the system answers. `detail` says why not."""

    name: str
    address: str
    up: bool
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Lag:
    """How far the index is behind the triples. `lists` includes those being rebuilt."""

    lists: int
    edits: int
    resource_writes: int
    current: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "current", not (self.lists or self.resource_writes))


@dataclass(frozen=True, slots=True)
class Status:
    """`lag` is None if the store or the index is away."""

    services: list[Service]
    lag: Lag | None
