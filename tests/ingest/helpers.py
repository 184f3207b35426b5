from orelist.core.terms import PREFIXES

TURTLE = "@prefix : <urn:x:> .\n" + "".join(f"@prefix {p}: <{ns}> . " for p, ns in PREFIXES.items())


def short(repo):
    """Each list's items as one word, without "urn:x:". Every list must be sound."""
    assert [each.check() for each in repo.lists] == [[]] * len(repo.lists)
    return {
        each.name.removeprefix("urn:x:"): "".join(e.item.removeprefix("urn:x:") for e in each)
        for each in repo.lists
    }


def remarked(summary, words):
    """The subjects of the remarks whose reason has these words."""
    return [s for remark in summary.remarks if words in remark.reason for s in remark.subjects]
