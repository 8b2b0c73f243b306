"""Changes to other modules, which can be undone."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import _bootstrap
from importlib.machinery import ModuleSpec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    F = TypeVar("F", bound=Callable[..., Any])

_ABSENT = object()


def import_machinery(function: F) -> F:
    """Makes tracebacks and warnings pass over a function, as they pass over importlib's own."""
    function.__code__ = function.__code__.replace(co_filename="<frozen importlib._bootstrap>")
    return function


class Patches:
    def __init__(self) -> None:
        self._originals: list[tuple[Any, str, Any]] = []
        self._waiting: dict[str, list[Callable[[Any], None]]] = {}

    def set(self, owner: Any, name: str, value: Any) -> None:
        self._originals.append((owner, name, vars(owner).get(name, _ABSENT)))
        setattr(owner, name, value)

    def wrap(self, owner: Any, name: str, wrapper: Callable[[Any], Any]) -> None:
        """Replace a function, if there is one of that name, by `wrapper(function)`."""
        original = getattr(owner, name, None)
        if original is not None:
            wrapped = wrapper(original)
            wrapped.__name__, wrapped.__doc__ = original.__name__, original.__doc__
            wrapped.__module__, wrapped.__qualname__ = original.__module__, original.__qualname__
            wrapped.__wrapped__ = original
            self.set(owner, name, wrapped)

    def wrap_loading(self, wrapper: Callable[[Callable[[ModuleSpec], Any]], Any]) -> None:
        """Wrap the step of every import that creates and executes the module, with any loader."""
        self.wrap(_bootstrap, "_load_unlocked", lambda load: import_machinery(wrapper(load)))

    def on_import(self, name: str, action: Callable[[Any], None]) -> None:
        """Call `action` with a module once the subject has imported it."""
        if not self._waiting:
            self.wrap_loading(self._announcing)
        self._waiting.setdefault(name, []).append(action)
        if name in sys.modules:
            action(sys.modules[name])

    def undo(self) -> None:
        self._waiting.clear()
        while self._originals:
            owner, name, original = self._originals.pop()
            if original is _ABSENT:
                delattr(owner, name)
            else:
                setattr(owner, name, original)

    def _announcing(self, load: Callable[[ModuleSpec], Any]) -> Callable[[ModuleSpec], Any]:
        def announce(spec: ModuleSpec) -> Any:
            module = load(spec)
            for action in self._waiting.get(spec.name, ()):
                action(module)
            return module

        return announce
