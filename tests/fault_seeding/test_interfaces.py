import pytest

from tests.seeded import catalog_of

LIBRARY = {
    "shop/__init__.py": "from .stock import count as tally\nfrom .stock import *",
    "shop/stock.py": """
        def count(item, spare=0): return spare
        def make() -> "Shelf | None": return Shelf()
        class Base:
            def __init__(self): self.label = Label()
            def fill(self, n): return self.check(n)
            def check(self, n): return n
        class Shelf(Base):
            def check(self, n): return super().check(n)
            def append(self, item): return item
            @property
            def tag(self) -> "Label": return self.label
        class Label:
            def check(self): return 1
            def __call__(self): return 2
        """,
}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("from .stock import count; count(x)", ["count"]),
        ("from shop import tally; tally(x)", ["count"]),
        ("import shop.stock; shop.stock.count(x)", ["count"]),
        ("import shop; shop.count(x)", ["count"]),
        ("alias = stock.count; alias(x)", ["count"]),
        ("for step in [stock.count, stock.make]: step()", ["count", "make"]),
        ("type(shelf)()", ["Base.__init__"]),
        ("stock.Shelf()", ["Base.__init__"]),
        ("stock.Base().check(1)", ["Base.__init__", "Base.check"]),
        ("stock.make().fill(1)", ["make", "Base.fill"]),
        ("shelf.append(x)", ["Shelf.append"]),
        ("shelf.tag.check()", ["Label.check"]),
        ("shelf.label()", ["Label.__call__"]),
        ("x.check(1)", ["Base.check", "Shelf.check"]),
        ("x.check()", ["Label.check"]),
        ("x.fill(1, 2)", []),
        ("x.append(1)", []),
        ("x.tag()", []),
        ("count(x)", []),
        ("import other; other.fill(1)", []),
        ("'text'.fill(1)", []),
        ("stock = x; stock.make()", []),
        ("[stock.make() for stock in x]", []),
        ("a = b; b = a; a()", []),
    ],
)
def test_where_a_call_goes(body, expected):
    caller = f"from . import stock\ndef sell(x, shelf: stock.Shelf):\n    {body}"
    catalog = catalog_of({**LIBRARY, "shop/till.py": caller})
    offered = {
        name.partition(":")[2]
        for name in catalog.functions
        if catalog.interface_faults(["shop.till:sell"], [name])
    }
    assert offered == set(expected)


def test_self_reaches_overrides_and_super_does_not():
    catalog = catalog_of(LIBRARY)
    base, shelf = "shop.stock:Base.check", "shop.stock:Shelf.check"
    assert catalog.callees("shop.stock:Base.fill") == {base, shelf}
    assert catalog.callees(shelf) == {base}


def test_a_mixin_reaches_the_other_bases_of_its_users():
    catalog = catalog_of(
        """
        class Named:
            def name(self): return self.word(0)
        class Words:
            def word(self, n): return n
        class Title(Named, Words): pass
        """
    )
    assert catalog.callees("m:Named.name") == {"m:Words.word"}


def test_cycles_of_imports_and_of_classes_end():
    catalog = catalog_of(
        {
            "a.py": "from b import *\nclass A(B):\n    def go(self): return self.stop(missing())",
            "b.py": "from a import *\nclass B(A):\n    def stop(self, n): return n",
        }
    )
    assert catalog.callees("a:A.go") == {"b:B.stop"}


def test_faults_change_what_crosses_the_interface():
    catalog = catalog_of(
        """
        seen = []
        class Store:
            async def put(self, key: str, size: int) -> int:
                seen.append((key, size))
                return 7
        async def save(key, size):
            return await Store().put(key, size)
        """
    )
    outcomes = set()
    for fault in catalog.interface_faults(["m:save"], ["m:Store.put"]):
        assert fault.function == "m:save"
        module = {}
        exec(catalog.apply([fault])["m.py"], module)
        with pytest.raises(StopIteration) as stop:
            module["save"]("ab", 3).send(None)
        outcomes.add((*module["seen"], stop.value.value))
    assert outcomes == {
        *((passed, 7) for passed in [(3, "ab"), (None, 3), ("ab", None), ("b", 3), ("ab", 4)]),
        (("ab", 3), None),
        (("ab", 3), 8),
    }
