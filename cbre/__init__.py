"""Component-based reliability estimation.

The public names are listed in `__init__.pyi` and load on first use.

pytest imports this package with its plug-in, and must leave it alone: PYTEST_DONT_REWRITE
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
