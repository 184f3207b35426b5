"""Descriptions of things: reading, rewriting and querying them."""
