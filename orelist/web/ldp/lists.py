"""Lists as RDF, a page at a time."""

from collections.abc import Iterator

from pyoxigraph import NamedNode, Triple

from orelist.core import terms
from orelist.ordered_list import OrderedList
from orelist.web.ldp.containers import PAGE

FIRST_PAGE = "first"


def page_of_list(books: OrderedList, page: str | None) -> tuple[list[Triple], str | None]:
    """The list's structure for some entries, and the name of the next page."""
    window = books.window(PAGE, token=None if page in (None, FIRST_PAGE) else page)
    node = NamedNode(books.uri)

    def triples() -> Iterator[Triple]:
        for predicate, end in ((terms.FIRST, window.first), (terms.LAST, window.last)):
            if end:
                yield Triple(node, predicate, NamedNode(end.proxy))
        around = [window.before, *window, window.after]
        for before, entry, after in zip(around, window, around[2:], strict=False):
            proxy, item = NamedNode(entry.proxy), NamedNode(entry.item)
            yield Triple(node, terms.AGGREGATES, item)
            yield Triple(proxy, terms.TYPE, terms.PROXY)
            yield Triple(proxy, terms.PROXY_IN, node)
            yield Triple(proxy, terms.PROXY_FOR, item)
            for predicate, beside in ((terms.PREV, before), (terms.NEXT, after)):
                if beside:
                    yield Triple(proxy, predicate, NamedNode(beside.proxy))

    return list(dict.fromkeys(triples())), window.next_token
