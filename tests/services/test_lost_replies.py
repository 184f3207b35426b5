"""The network loses or delays a write. What the caller is told must still be true."""

import itertools
import threading

import pytest

import orelist
from orelist import OutcomeUnknownError, UnavailableError
from tests.contract.helpers import assert_holds, iri, iris, items
from tests.contract.long_writes import LONG_WRITES
from tests.services.relay import Reply

BAD_GATEWAY = Reply(502, "text/plain", b"Bad gateway")


@pytest.fixture(params=["oxigraph", "fuseki", "virtuoso"])
def kind(request):
    return request.param


@pytest.fixture
def direct(make_folder, kind):
    """The repository, with nothing between it and its store."""
    with orelist.open(make_folder(kind)) as repo:
        yield repo


@pytest.fixture
def line(request, direct, kind, relayed):
    """A relay to the store, and the same repository reached through it."""
    server = request.getfixturevalue({"oxigraph": "oxigraph_server"}.get(kind, kind))
    relay, folder = relayed(direct.config.folder, server, settle=0.2, timeout=3)
    with orelist.open(folder) as repo:
        yield relay, repo


def count_writes(relay, write):
    relay.requests.clear()
    write()
    return sum(request.writes for request in relay.requests)


def spoil(relay, number, *, delivered, reply=None, then_away=False):
    """Spoil the write with this number, from 0. Gives a list that gains that request."""
    count, spoiled = itertools.count(), []

    def answer(request):
        if spoiled and then_away:
            return None
        if not request.writes or next(count) != number:
            return relay.forward(request)
        spoiled.append(request)
        if delivered:
            relay.forward(request)
        return reply

    relay.answer = answer
    return spoiled


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param({"delivered": True}, id="reply dropped"),
        pytest.param({"delivered": True, "reply": BAD_GATEWAY}, id="502 after it applied"),
        pytest.param({"delivered": False}, id="request dropped"),
    ],
)
def test_one_lost_message_neither_loses_nor_doubles_an_edit(direct, line, fault):
    relay, repo = line
    books, expected = repo.lists.create("books"), [iri("a")]

    for number in range(count_writes(relay, lambda: books.append(iri("a")))):
        spoiled = spoil(relay, number, **fault)
        try:
            books.append(iri(number))
        except OutcomeUnknownError as error:
            books.append(iri(number), edit_id=error.edit_id)
        except UnavailableError:
            assert items(direct.lists["books"]) == expected
            books.append(iri(number))
        expected.append(iri(number))
        assert spoiled
        assert items(direct.lists["books"]) == expected

    assert_holds(direct.lists["books"], expected)


@pytest.mark.parametrize("delivered", [True, False])
def test_an_unknown_outcome_gives_the_id_that_makes_a_retry_safe(direct, line, delivered):
    relay, repo = line
    books = repo.lists.create("books")
    last_write = count_writes(relay, lambda: books.append(iri("a"))) - 1
    spoil(relay, last_write, delivered=delivered, then_away=True)

    with pytest.raises(OutcomeUnknownError) as caught:
        books.append(iri("b"))

    assert caught.value.edit_id in str(caught.value)
    books = direct.lists["books"]
    assert len(books) == 1 + delivered
    books.append(iri("b"), edit_id=caught.value.edit_id)
    assert_holds(books, iris("ab"))


def test_a_write_that_arrives_after_its_retry_changes_nothing(direct, line):
    relay, repo = line
    books = repo.lists.create("books")
    last_write = count_writes(relay, lambda: books.append(iri("a"))) - 1
    spoiled = spoil(relay, last_write, delivered=False, then_away=True)
    with pytest.raises(OutcomeUnknownError) as caught:
        books.append(iri("b"))
    books = direct.lists["books"]
    books.append(iri("c"))
    books.append(iri("b"), edit_id=caught.value.edit_id)

    assert relay.forward(*spoiled).status < 300

    assert_holds(books, iris("acb"))


@pytest.mark.parametrize("kind", ["oxigraph"])
def test_a_store_that_never_answers_is_an_error_not_a_hang(direct, relayed, oxigraph_server):
    direct.lists.create("books").append(iri("a"))
    relay, folder = relayed(direct.config.folder, oxigraph_server, timeout=0.5)
    test_over = threading.Event()
    with orelist.open(folder) as repo:
        books = repo.lists["books"]
        relay.answer = lambda request: test_over.wait(60) and None

        with pytest.raises(UnavailableError, match=str(relay.server_port)):
            books.append(iri("b"))

        relay.answer = relay.forward
        test_over.set()
        assert_holds(books, [iri("a")])


@pytest.mark.parametrize("name", LONG_WRITES)
@pytest.mark.parametrize("kind", ["oxigraph"])
def test_a_long_write_is_all_or_nothing_when_every_third_reply_is_lost(direct, line, name):
    (relay, repo), write = line, LONG_WRITES[name]
    write.prepare(direct)
    seen, dropped = set(), []

    def answer(request):
        reply = relay.forward(request)
        if request.writes and request.body not in seen:
            seen.add(request.body)
            if len(seen) % 3 == 0:
                dropped.append(request)
                return None
        return reply

    relay.answer = answer
    try:
        write.run(repo, "job-17")
        allowed = {True}
    except OutcomeUnknownError:
        allowed = {True, False}
    except UnavailableError:
        allowed = {False}

    assert dropped
    assert write.applied(direct) in allowed
