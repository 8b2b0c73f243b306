"""pytest and unittest: runs, outcomes, and what is shared."""

import sys

from tests.tracers import lend_pytest

LIBRARY = '''
    def work(): pass
    def wide(): pass
    def documented():
        """
        >>> work(); documented()
        """
'''
PYTEST_SUITE = """
    import subprocess, sys, unittest, pytest, lib
    lib.wide()

    @pytest.fixture
    def narrow():
        lib.work(); yield; lib.work()

    @pytest.fixture(scope="module")
    def factory(request):
        lib.wide()
        yield lambda: request.addfinalizer(lib.wide)
        lib.wide()

    @pytest.fixture
    def spoilt():
        yield; 1 / 0

    def test_fixtures(narrow, factory): factory()
    @pytest.mark.slow
    @pytest.mark.parametrize("n", [1, 2])
    def test_times(n):
        for _ in range(n): lib.work()
    def test_fails(): lib.work(); assert False
    def test_teardown_fails(spoilt): pass
    def test_skips(): lib.work(); pytest.skip()
    @pytest.mark.xfail
    def test_known_failure(): assert False
    @pytest.mark.xdist_group("one")
    def test_subtest_skips(subtests):
        with subtests.test(): lib.work(); pytest.skip()

    class TestCase(unittest.TestCase):
        @classmethod
        def setUpClass(cls): lib.wide()
        def test_subtest_fails(self):
            for n in range(3):
                with self.subTest(n): lib.work(); assert n != 1
"""
EXPECTED = {
    "lib.documented": ("passed", {"work": 1, "documented": 1}),
    "test_fixtures": ("passed", {"work": 2}),
    "test_times[1]": ("passed", {"work": 1}),
    "test_times[2]": ("passed", {"work": 2}),
    "test_fails": ("failed", {"work": 1}),
    "test_teardown_fails": ("failed", {}),
    "test_skips": ("skipped", {"work": 1}),
    "test_known_failure": ("skipped", {}),
    "test_subtest_skips": ("passed", {"work": 1}),
    "test_subtest_fails": ("failed", {"work": 3}),
}


def results(traced):
    return {run: (traced.outcomes[run], counts) for run, counts in traced.counts.items()}


def test_pytest_with_fixtures_doctests_and_subtests(everywhere, tmp_path):
    everywhere.project.write({"lib.py": LIBRARY, "test_lib.py": PYTEST_SUITE})
    traced = everywhere.pytest("--doctest-modules", status=1, env=lend_pytest(tmp_path / "lent"))
    assert results(traced) == EXPECTED
    assert traced.shared == {"wide": 5}
    run = traced.recording.runs[2]
    assert (run.id, run.markers) == ("test_lib.py::test_times[1]", ("slow",))
    assert traced.recording.kind == "pytest" and not traced.warnings


def test_xdist_gives_the_traces_of_a_serial_run(both_cores):
    both_cores.project.write({"lib.py": LIBRARY, "test_lib.py": PYTEST_SUITE})
    parallel = ["-p", "xdist", "-n", "2", "--dist", "loadgroup", "--doctest-modules"]
    traced = both_cores.pytest(*parallel, status=1)
    assert list(results(traced).items()) == list(EXPECTED.items())
    assert not traced.warnings


def test_only_the_outermost_runner_has_runs(tracer):
    tracer.project.write(
        {
            "lib.py": LIBRARY,
            "inner/test_inner.py": "import lib\ndef test_inner(): lib.work()",
            "test_outer.py": """
                import subprocess, sys, unittest, pytest, lib
                def test_process(): subprocess.run([sys.executable, "-m", "pytest", "inner"])
                def test_same_process(): pytest.main(["inner"])
                def test_unittest():
                    suite = unittest.TestSuite([unittest.FunctionTestCase(lib.work)])
                    unittest.TextTestRunner().run(suite)
            """,
        }
    )
    launcher = (
        f"import subprocess; subprocess.run([{sys.executable!r}, '-m', 'pytest', 'test_outer.py'])"
    )
    outer = ["test_process", "test_same_process", "test_unittest"]
    assert tracer.run("-c", launcher).counts == {run: {"work": 1} for run in outer}


def test_stopping_at_the_first_failure_is_partial(tracer):
    tracer.project.write({"lib.py": LIBRARY, "test_lib.py": PYTEST_SUITE})
    traced = tracer.pytest("-x", status=1)
    assert traced.recording.partial and "5 runs never started" in traced.warnings


def test_unittest_with_fixtures_skips_and_subtests(everywhere):
    everywhere.project.write(
        {
            "lib.py": LIBRARY,
            "test_unimportable.py": "import missing",
            "test_lib.py": """
                import unittest, lib
                def setUpModule(): lib.wide()

                class A(unittest.TestCase):
                    @classmethod
                    def tearDownClass(cls): lib.wide()
                    def setUp(self): lib.work(); self.addCleanup(lib.work)
                    def test_passes(self): pass
                    def test_fails(self): self.fail()
                    @unittest.skip("")
                    def test_skipped(self): pass
                    @unittest.expectedFailure
                    def test_known_failure(self): self.fail()
                    def test_subtest_fails(self):
                        with self.subTest(): 1 / 0
                    def test_subtest_skips(self):
                        with self.subTest(): self.skipTest("")

                class B(unittest.TestCase):
                    @classmethod
                    def setUpClass(cls): 1 / 0
                    def test_never_starts(self): pass

                class C(unittest.IsolatedAsyncioTestCase):
                    async def test_async(self): lib.work()
            """,
        }
    )
    traced = everywhere.unittest(status=1)
    assert results(traced) == {
        "test_passes": ("passed", {"work": 2}),
        "test_fails": ("failed", {"work": 2}),
        "test_skipped": ("skipped", {}),
        "test_known_failure": ("skipped", {"work": 2}),
        "test_subtest_fails": ("failed", {"work": 2}),
        "test_subtest_skips": ("passed", {"work": 2}),
        "test_never_starts": ("failed", {}),
        "test_async": ("passed", {"work": 1}),
    }
    assert traced.shared == {"wide": 2} and not traced.recording.partial
