"""Dataclasses kept as resources."""
