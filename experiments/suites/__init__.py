"""How well `cbre assess` estimates on three real test suites: `python -m experiments.suites`."""
