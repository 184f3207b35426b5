"""A repository as a whole: its beginning and end, dumps, and pruning."""
