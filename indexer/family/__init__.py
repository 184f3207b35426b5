"""The family tree in the index: who is inside what, at any depth, in one request."""
