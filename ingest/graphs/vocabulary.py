"""The terms by which other programs write lists, each as N-Triples text."""

from orelist.core.terms import term

_FEDORA = "info:fedora/fedora-system:def/relations-external#"
ISLANDORA = "http://islandora.ca/ontology/relsext#"


def terms(names: str, namespace: str = "") -> tuple[str, ...]:
    return tuple(term(namespace + name) for name in names.split())


def sql(*given: str) -> str:
    """Terms of ours as an SQL list."""
    return "(" + ", ".join(f"'{each}'" for each in given) + ")"


TYPE, TITLE, DESCRIPTION = terms("rdf:type dc:title dc:description")
AGGREGATION, PROXY, DESCRIBES = terms("ore:Aggregation ore:Proxy ore:describes")
PROXY_FOR, PROXY_IN = terms("ore:proxyFor ore:proxyIn")
FIRST, LAST, NEXT, PREV = terms("iana:first iana:last iana:next iana:prev")
RDF_FIRST, RDF_REST, RDF_NIL = terms("rdf:first rdf:rest rdf:nil")
OBJECT, FOLLOWS = terms("edm:aggregatedCHO edm:isNextInSequence")
LABEL = "<info:fedora/fedora-system:def/model#label>"

PAGE_OF = term(f"{ISLANDORA}isPageOf")
NUMBERS = terms("isSequenceNumber isPageNumber", ISLANDORA)

HAS_MEMBER = (
    *terms("ore:aggregates pcdm:hasMember"),
    *terms("hasMember hasCollectionMember hasConstituent hasPart", _FEDORA),
)
MEMBER_OF = (
    *terms("ore:isAggregatedBy pcdm:memberOf"),
    *terms("isMemberOf isMemberOfCollection isConstituentOf isPartOf", _FEDORA),
    PAGE_OF,
)
# These make a list only where EDM puts the parts in a sequence.
HAS_PART = terms("edm:isShownBy edm:hasView dcterms:hasPart")
PART_OF = terms("dcterms:isPartOf")

REFERRING = frozenset({*HAS_MEMBER, *MEMBER_OF, PROXY_FOR, PROXY_IN, FIRST, LAST, NEXT, PREV})
"""The predicates whose value names something, even where it is written as text."""

OTHER_NAMES = {
    TITLE: (*terms("dcterms:title schema:name rdfs:label skos:prefLabel"), LABEL),
    DESCRIPTION: terms("dcterms:description schema:description"),
}
"""Where else a list's title and description may be."""
