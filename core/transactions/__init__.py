"""Transactions: writes that wait in the bookkeeping until one record decides them all.

docs/architecture.md explains how the parts fit.
"""
