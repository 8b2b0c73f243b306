"""Starts the agent in every Python process that has this folder on its PYTHONPATH.

It then steps aside for the subject's own `sitecustomize`. Any Python may run this file, so it
keeps to syntax that all of them know.
"""

import os
import sys

_here = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _here]

if sys.version_info[:2] >= (3, 10) and os.path.isfile(os.environ.get("CBRE_AGENT", "")):
    from importlib.machinery import ModuleSpec

    _agent = type(sys)("_cbre_agent")
    _agent.__path__ = [os.path.dirname(_here)]
    _agent.__spec__ = ModuleSpec("_cbre_agent", None, is_package=True)
    sys.modules["_cbre_agent"] = _agent
    _loaded = set(sys.modules)
    __import__("_cbre_agent.startup", fromlist=["boot"]).boot(_loaded)

# If there is no other `sitecustomize`, `site` expects the ImportError and ignores it.
_this_module = sys.modules.pop("sitecustomize")
__import__("sitecustomize")
