"""Files that are, or become, triples. All of an import's are merged, and lists found in them."""
