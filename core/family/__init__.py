"""Parents and ancestors, as the triples have them."""
