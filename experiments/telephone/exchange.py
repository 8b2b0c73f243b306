"""A telephone exchange: the component to be certified."""

from collections import Counter, defaultdict


class Exchange:
    def __init__(self) -> None:
        self.price = 10
        self.lines: dict[str, str] = defaultdict(lambda: "idle")
        self._partners: dict[str, str] = {}
        self._owed: Counter[str] = Counter()

    def lift(self, line: str) -> None:
        if self.lines[line] == "ringing":
            caller = self._partners[line]
            self.lines[line] = self.lines[caller] = "talking"
            self._owed[caller] += self.price
        else:
            self.lines[line] = "tone"

    def dial(self, line: str, number: str) -> None:
        if self.lines[number] == "idle":
            self.lines[line], self.lines[number] = "calling", "ringing"
            self._partners |= {line: number, number: line}
        else:
            self.lines[line] = "busy"

    def hang_up(self, line: str) -> None:
        if partner := self._partners.pop(line, None):
            del self._partners[partner]
            self.lines[partner] = "busy" if self.lines[line] == "talking" else "idle"
        self.lines[line] = "idle"

    def collect(self, line: str) -> int:
        return self._owed.pop(line, 0)
