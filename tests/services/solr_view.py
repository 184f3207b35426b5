"""What Solr holds, as any client sees it. Nothing here can prompt orelist to index."""

import json

import pysolr


def client(repo):
    return pysolr.Solr(repo.config.solr.url, timeout=30)


def in_solr(repo, books, field="item"):
    """One field of a list's entries, in order, by the query that the schema promises."""
    found = client(repo).search(
        "*:*", fq=f'list:"{books.uri}"', sort="order asc", fl=field, rows=10_000
    )
    return [document.get(field) for document in found.docs]


def documents_sent(requests):
    """The documents in the updates that a relay saw."""
    bodies = [json.loads(r.body) for r in requests if r.writes and r.body.startswith(b"[")]
    return [document for body in bodies for document in body]
