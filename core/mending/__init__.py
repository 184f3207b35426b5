"""Finding what is wrong with a list, and putting it right."""
