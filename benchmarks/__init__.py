"""`make bench`: orelist beside its peers. docs/performance.md gives the method."""
