"""The part of the harness that runs inside the subject's processes, as `_cbre_agent`.

It uses the standard library alone, supports CPython 3.10 and later, and writes nothing into the
subject's source tree. Importing it has no effect; `startup.start` sets it going.
"""
