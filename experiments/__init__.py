"""Studies and benchmarks. They use the public API alone and are not part of the wheel."""
