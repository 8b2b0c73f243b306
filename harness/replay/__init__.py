"""Runs a workload again and again on changed source, in scratch copies, under limits."""
