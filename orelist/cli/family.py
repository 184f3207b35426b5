"""Commands on the family tree: ancestors, paths, contains, children and descendants."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import click

from orelist import Repository, UnavailableError
from orelist.cli import opening, options
from orelist.cli.output import counted, print_json, print_table, remark, say
from orelist.family import Relatives

_objects = click.argument("iris", metavar="IRI...", nargs=-1, required=True)
_fresh = click.option("--fresh", is_flag=True, help="Wait until the index holds every change.")

Tree = dict[str, "Tree"]


@click.command()
@_objects
@_fresh
@options.as_json
def ancestors(iris: tuple[str, ...], fresh: bool, as_json: bool) -> None:
    """List all that an object lies inside, nearest first.

    An object is an IRI, a Fedora PID or a list's name.

    \b
      orelist ancestors islandora:117
    """
    found = opening.repository().family.ancestors_many(iris, fresh=fresh)
    if as_json:
        print_json(found if len(iris) > 1 else found[iris[0]])
    elif len(iris) > 1:
        print_table(["Object", "Ancestor"], ((i, a) for i, each in found.items() for a in each))
    else:
        for ancestor in found[iris[0]]:
            say(ancestor)


@click.command()
@_objects
@click.option("--limit", type=int, default=100, metavar="N", help="The most routes. Default: 100.")
@_fresh
@options.as_json
def paths(iris: tuple[str, ...], limit: int, fresh: bool, as_json: bool) -> None:
    """Draw every route from a root down to an object, as a tree with titles."""
    repo = opening.repository()
    found = repo.family.paths_many(iris, limit=limit, fresh=fresh)
    if as_json:
        print_json({name: {"paths": each, "cut": each.cut} for name, each in found.items()})
        return
    tree: Tree = {}
    for route in (route for each in found.values() for route in each):
        branch = tree
        for uri in reversed(route):
            branch = branch.setdefault(uri, {})
    titles = _titles(repo, {uri for each in found.values() for route in each for uri in route})
    for line in _drawn(tree, titles):
        say(line)
    for name in (name for name, each in found.items() if each.cut):
        remark(f"{name} has more than {counted(limit, 'route', 'routes')}; --limit shows more.")


@click.command()
@click.argument("container")
@_objects
@_fresh
@click.pass_context
def contains(ctx: click.Context, container: str, iris: tuple[str, ...], fresh: bool) -> None:
    """Say whether objects lie anywhere inside CONTAINER. Exits with 1 unless all do."""
    found = opening.repository().family.contains_many(container, iris, fresh=fresh)
    for name, inside in found.items():
        say(f"{name} is {'' if inside else 'not '}inside {container}")
    ctx.exit(0 if all(found.values()) else 1)


def _paged(function: Any) -> Any:
    page = click.option("--page", type=int, default=1, metavar="N", help="Default: 1.")
    size = click.option("--size", type=int, default=20, metavar="N", help="Default: 20.")
    cursor = click.option("--cursor", metavar="IRI", help="Go on after this one.")
    return click.command()(_objects(page(size(cursor(_fresh(options.as_json(function)))))))


@_paged
def children(iris: tuple[str, ...], as_json: bool, **paging: Any) -> None:
    """Show a page of what lies directly inside the objects, and count it."""
    repo = opening.repository()
    _show(repo, repo.family.children(iris, **paging), as_json)


@_paged
def descendants(iris: tuple[str, ...], as_json: bool, **paging: Any) -> None:
    """Show a page of all that lies inside the objects, at any depth, and count it."""
    repo = opening.repository()
    _show(repo, repo.family.descendants(iris, **paging), as_json)


def _show(repo: Repository, page: Relatives, as_json: bool) -> None:
    if as_json:
        print_json(asdict(page))
        return
    titles = _titles(repo, page)
    print_table(["IRI", "Title"], ((uri, titles.get(uri)) for uri in page))
    remark(
        f"{counted(page.total, 'object', 'objects')}, on {counted(page.pages, 'page', 'pages')}."
    )


def _titles(repo: Repository, uris: Iterable[str]) -> Mapping[str, str]:
    with suppress(UnavailableError):  # The tree itself needs only the index.
        return repo.family.titles(uris)
    return {}


def _drawn(tree: Tree, titles: Mapping[str, str]) -> Iterator[str]:
    pending = [("", "", uri, below) for uri, below in sorted(tree.items(), reverse=True)]
    while pending:
        lead, indent, uri, below = pending.pop()
        yield lead + (f"{titles[uri]}  <{uri}>" if uri in titles else f"<{uri}>")
        for number, child in enumerate(sorted(below, reverse=True)):
            branch, under = ("├─ ", "│  ") if number else ("└─ ", "   ")
            pending.append((indent + branch, indent + under, child, below[child]))


COMMANDS = (ancestors, paths, contains, children, descendants)
