"""Puts results into words, tables and plots: each module here builds part of a `Document`."""
