"""Studies and benchmarks. They are not part of the wheel."""
