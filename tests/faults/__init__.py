"""Fault runs: real services and writers, broken at random, and the promises checked afterwards."""
