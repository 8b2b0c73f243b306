"""Calculated against measured reliability, as in section 8.1 of Hamlet, Mason and Woit."""
