"""Fields: which values of an item are shown, searched and sorted by, and how they file."""
