"""Ordered lists of any length."""
