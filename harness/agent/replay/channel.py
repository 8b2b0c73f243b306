"""The agent's end of `harness/replay/link.py`. Both sides write one JSON value a line."""

from __future__ import annotations

import _socket
import json
from os import _exit
from typing import Any

_Socket = _socket.socket
_encode, _decode = json.JSONEncoder().encode, json.JSONDecoder().decode


class Channel:
    """A process whose supervisor has gone ends at once."""

    def __init__(self, address: str | list[Any]) -> None:
        local = isinstance(address, str)
        self._socket = _Socket(_socket.AF_UNIX if local else _socket.AF_INET)
        self._socket.settimeout(None)
        self._socket.connect(address if isinstance(address, str) else tuple(address))

    def send(self, *event: object) -> None:
        try:
            # The leading newline ends a line that a killed child left unfinished.
            self._socket.sendall(f"\n{_encode(event)}\n".encode())
        except OSError:
            _exit(1)

    def receive(self) -> Any:
        chunks = [b""]
        while not chunks[-1].endswith(b"\n"):
            chunks.append(self._socket.recv(1 << 16))
            if not chunks[-1]:
                _exit(0)
        return _decode(b"".join(chunks).decode())

    def close(self) -> None:
        self._socket.close()
