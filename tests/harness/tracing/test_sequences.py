"""`--sequence`: the order of calls, the call tree and the edges."""

import random

from cbre.components import Grouping
from cbre.storage.recordings import to_traces


def traces_of(traced, level="function"):
    return to_traces(traced.recording, Grouping(level))


def test_the_call_tree_is_right_across_generators_threads_and_imports(everywhere):
    everywhere.project.write(
        {
            "late.py": "import lib\nlib.leaf()",
            "lib.py": """
                import threading
                def leaf(_=None): pass
                def produce():
                    leaf(); yield; leaf()
                def drain(items): list(items)
                def fail(): raise ValueError
                def main():
                    items = produce()
                    next(items)
                    drain(items)
                    try: fail()
                    except ValueError: pass
                    import late
                    sorted([1], key=lambda n: leaf())
                    thread = threading.Thread(target=leaf)
                    thread.start(); thread.join()
            """,
            "test_lib.py": """
                import unittest, lib
                class Tests(unittest.TestCase):
                    def test(self): lib.main()
            """,
        }
    )
    traces = traces_of(everywhere.unittest(sequence=True))
    sequence = traces.sequences[0]
    order = "main produce leaf drain leaf fail leaf leaf"
    assert sequence == [f"lib:{function}" for function in order.split()]
    assert sequence.parents.tolist() == [-1, 0, 1, 0, 1, 0, 0, -1]
    assert not sequence.cut
    assert {f"{a[4:]}>{b[4:]}": rows[0] for (a, b), rows in traces.calls.items()} == {
        "main>produce": 1,
        "produce>leaf": 2,
        "main>drain": 1,
        "main>fail": 1,
        "main>leaf": 1,
    }


def test_a_random_program_agrees_with_its_own_log(both_cores):
    rng = random.Random(0)
    lines = ["log = []"]
    for n in range(12):
        calls = [f"f{rng.randrange(n + 1, 12)}(me)" for _ in range(6 if n < 11 else 0)]
        lines.append(
            f"def f{n}(parent): me = len(log); log.append(({n}, parent)); {'; '.join(calls)}"
        )
    lines.append("while len(log) < 70_000: f0(-1)\nfor call in log: print(*call)")
    both_cores.project.write({"p.py": "\n".join(lines)})
    traced = both_cores.run("p.py", sequence=True)
    log = [(f"p:f{n}", int(parent)) for n, parent in map(str.split, traced.output.splitlines())]
    traces = traces_of(traced)
    assert list(zip(traces.sequences[0], traces.sequences[0].parents, strict=True)) == log
    edges = {}
    for name, parent in log:
        if parent >= 0:
            edges[log[parent][0], name] = edges.get((log[parent][0], name), 0) + 1
    assert traces.calls == {edge: {0: count} for edge, count in edges.items()}
    assert traces_of(traced, "module").calls == {("p", "p"): {0: sum(edges.values())}}


def test_a_long_sequence_is_cut_in_bounded_memory_but_counts_go_on(tracer):
    tracer.project.write(
        {
            "many.py": """
                import resource
                peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                def f(): pass
                def main():
                    for _ in range(1_100_000): f()
                    before = peak()
                    for _ in range(900_000): f()
                    assert peak() < 1.2 * before
                main()
            """
        }
    )
    traced = tracer.run("many.py", sequence=True)
    traces = traces_of(traced)
    assert traced.only == {"many:main": 1, "many:f": 2_000_000}
    assert traces.calls == {("many:main", "many:f"): {0: 2_000_000}}
    assert len(traces.sequences[0]) == 1_000_000 and traces.sequences[0].cut
    assert "is cut" in traced.warnings
