"""How requests reach a SPARQL server."""

import psutil

import orelist


def test_edits_share_one_connection(make_folder, oxigraph_server):
    """Oxigraph's server gets slower with each update that comes on a new connection."""

    def local_ports():
        connections = psutil.Process().net_connections()
        return {c.laddr.port for c in connections if c.raddr[1:] == (oxigraph_server.port,)}

    folder = make_folder("oxigraph")
    others = local_ports()
    with orelist.open(folder) as repo:
        books = repo.lists.create("books")
        (port,) = local_ports() - others
        for number in range(5):
            books.append(f"urn:x:{number}")

        assert [entry.item for entry in books] == [f"urn:x:{number}" for number in range(5)]
        assert local_ports() - others == {port}
