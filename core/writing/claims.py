"""Claims: how writers take turns on a store where two can pass the same guard.

A writer stores a claim on the next turn, and then sends an update that applies only if that claim
is alone. Of two rivals, at least one sees the other. The winner's claim stays until pruned.

A claim that stands for too long is revoked: it then fails its own guard but still blocks others,
until any update that had already passed the guard has had time to finish.
"""

import secrets
import time
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

from orelist.core.database import CLAIM, Database, Delta
from orelist.core.errors import UnavailableError
from orelist.core.stores import NoReplyError
from orelist.core.terms import list_id, text

TURNS = "urn:orelist:turn:"

_REVOKED = "revoked "
_WATCHED = 1000


def turn_node(subject: str, turn: int) -> str:
    """The node that holds the claims on one turn."""
    return f"<{TURNS}{list_id(subject)}:{turn}>"


class Watch:
    """How long this process has known of each thing. No two machines' clocks need agree."""

    def __init__(self) -> None:
        self._since: dict[Hashable, float] = {}

    def age(self, thing: Hashable) -> float:
        if len(self._since) > _WATCHED:  # Forgetting only makes a wait longer.
            self._since = dict(list(self._since.items())[_WATCHED // 2 :])
        now = time.monotonic()
        return now - self._since.setdefault(thing, now)


class Claim:
    """One attempt's claim on the next turn of each subject. With no nodes it does nothing."""

    def __init__(self, db: Database, nodes: Sequence[str]) -> None:
        self._db, self._nodes = db, nodes
        self.token = secrets.token_hex(7)

    @property
    def stands(self) -> str:
        """A guard that the claim is not revoked. Once it fails, it never passes again."""
        return " ".join(self._db.has(f"{node} {CLAIM} {text(self.token)}") for node in self._nodes)

    @property
    def alone(self) -> str:
        """A guard that it has no rival. Whoever passes it once has won: later rivals see this."""
        rival = f"?rival FILTER(STR(?rival) != {text(self.token)})"
        return " ".join(self._db.lacks(f"{node} {CLAIM} {rival}") for node in self._nodes)

    def make(self) -> None:
        try:
            self._change(None, text(self.token))
        except NoReplyError:
            self.withdraw()
            raise

    def withdraw(self) -> None:
        """Give up the turn. Only safe when no update under this claim can be in flight."""
        with suppress(UnavailableError):  # Then the next writer expires it.
            self._change(text(self.token), None)

    def revoke(self) -> None:
        """Give up the turn while an update under this claim may be in flight."""
        with suppress(UnavailableError):
            self._change(text(self.token), text(_REVOKED + self.token))

    def _change(self, old: str | None, new: str | None) -> None:
        if self._nodes:
            delta = Delta()
            for node in self._nodes:
                delta.book.replace(node, CLAIM, old, new)
            self._db.apply(delta)


def expire(db: Database, watch: Watch, claims: Iterable[tuple[str, str]]) -> None:
    """Revoke others' claims that have stood too long, and remove those revoked long enough."""
    for node, token in claims:
        revoked = token.startswith(_REVOKED)
        if watch.age(token) >= (db.settle if revoked else db.settle / 2):
            delta = Delta()
            delta.book.replace(
                node, CLAIM, text(token), None if revoked else text(_REVOKED + token)
            )
            db.apply(delta, db.has(f"{node} {CLAIM} {text(token)}"))
