"""The files of path-domain analysis: source, profiles and saved analyses."""

import os
import re

FORMAT = "cbre-domains"


def is_analysis(source: object) -> bool:
    """Whether this is an analysis, or a file that starts like a saved one in any encoding."""
    if not isinstance(source, str | os.PathLike):
        return hasattr(source, "_statics")
    if not os.path.isfile(source) or not os.access(source, os.R_OK):
        return False
    with open(source, "rb") as file:
        start = file.read(2**14).replace(b"\0", b"").decode("latin-1")
    return re.search(rf'"format"\s*:\s*"{FORMAT}"', start) is not None
