class GrepError(Exception):
    """The options or the pattern are wrong."""
