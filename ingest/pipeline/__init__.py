"""Harvest, map and enrich: jobs that work in chunks, each chunk one update with its provenance."""
