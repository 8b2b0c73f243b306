"""Counts the calls of in-scope functions, and assigns them to runs."""
