"""A real worker's processes."""

import psutil

import orelist
from orelist.indexer.directory import Directory
from tests.contract.helpers import iri, iris, letters
from tests.support import wait_until


def test_a_worker_replaces_its_consumers_mends_a_directory_and_stops_cleanly(make_folder, worker):
    folder = make_folder("oxigraph", broker=True)
    running = worker(folder)
    supervisor = psutil.Process(running.pid)
    consumers = [child for child in supervisor.children() if "spawn_main" in str(child.cmdline())]
    assert len(consumers) == 2
    for consumer in consumers:
        consumer.kill()

    with orelist.open(folder) as repo:
        books, backend = repo.lists.create("books"), repo._indexing.backend
        books.extend(iris("ab"))
        books.append(iri("c"))

        def state():
            return backend.published([books.uri])[books.uri]

        wait_until(lambda: repo.status().lag.current and state().directory)
        backend.write(books.uri, [], state().then(directory=Directory(counts=[7])))
        assert (letters(books.page().entries), books.page().total) == ("abc", 3)
        wait_until(lambda: state().directory.total == 3)
        assert all(service.up for service in repo.status().services)

        children = supervisor.children()
        supervisor.terminate()
        wait_until(lambda: all(map(has_ended, [supervisor, *children])))
        assert [service.name for service in repo.status().services if not service.up] == ["Workers"]
    assert "Worker stopped" in running.log.read_text()
    assert "Traceback" not in running.log.read_text()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
