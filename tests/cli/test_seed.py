import sys

import pytest

from tests.projects import PYTEST, Project

FILES = {
    "shop/__init__.py": "",
    "shop/prices.py": """
        def discount(total):
            if total >= 100:
                return total / 10
            return 0

        def price(total):
            return total - discount(total)
        """,
    "test_shop.py": """
        from shop.prices import price

        def test_small(): assert price(50) == 50
        def test_boundary(): assert price(100) == 90
        """,
}


def test_a_listed_fault_is_exported_and_fails_its_test(project, tmp_path):
    before = project.write(FILES).contents()
    faults = project.json("seed", "--all")["faults"]
    (fault,) = (f for f in faults if "+    if total > 100:\n" in f["diff"])
    assert fault["component"] == "shop.prices:discount"
    assert (fault["file"], fault["line"], fault["operator"]) == ("shop/prices.py", 2, "comparison")

    shown = project.cbre("seed", "--fault", fault["id"], "--export", tmp_path / "faulty").stdout
    assert "    - if total >= 100:\n    + if total > 100:\n" in shown
    assert "1 fault in 1 component." in shown
    assert project.contents() == before
    version = Project(tmp_path / "faulty")
    changed = before["shop/prices.py"].replace(b">=", b">")
    assert version.contents() == {**before, "shop/prices.py": changed}
    report = version.execute(*PYTEST, status=1).stdout
    assert "FAILED test_shop.py::test_boundary" in report and "1 failed, 1 passed" in report


def test_settings_apply_and_a_draw_repeats_in_any_process(project):
    settings = 'density = 0.5\nseed = 3\n[components]\nall = ["shop.*"]\n'
    project.write({**FILES, "cbre.toml": settings})
    drawn = project.json("seed", env={"PYTHONHASHSEED": "1"})["faults"]
    assert [fault["component"] for fault in drawn] == ["all", "all"]
    assert project.json("seed", "--seed", "3", env={"PYTHONHASHSEED": "2"})["faults"] == drawn
    assert len(project.json("seed", "--all")["faults"]) > 10


def test_a_src_layout_says_how_to_run_the_copy(project, tmp_path):
    project.write({"src/shop/__init__.py": "def free(): return True"})
    done = project.cbre("seed", "--export", tmp_path / "faulty")
    assert "PYTHONPATH=src." in done.stderr
    code = "import shop; assert not shop.free()"
    Project(tmp_path / "faulty").execute(sys.executable, "-c", code, env={"PYTHONPATH": "src"})


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--all", "--density", "0.1"], "cannot go with --density"),
        (["--fault", "0", "--all"], "cannot go with --all"),
        (["--component", "shop.prices:prize"], "Did you mean 'shop.prices:price'?"),
    ],
)
def test_bad_usage(project, args, message):
    assert message in project.write(FILES).error("seed", *args)
