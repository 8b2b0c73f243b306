"""A newcomer's mistakes get their cause and the way out."""

import re
import shutil
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cbre
from cbre.components import select
from tests.projects import Project

SHOP = {"shop/__init__.py": "", "shop/tax.py": "def rate(): return 1.2"}
ONE_CALL = (sys.executable, "-c", "import shop.tax; shop.tax.rate()")
NAMES = ["shop.cart:Cart.total", "shop.cart:gross", "shop.tax:rate"]


def test_a_misspelt_command_gets_the_nearest(project):
    assert "No such command 'asses'. Did you mean 'assess'?" in project.error("asses")


def test_an_option_of_python_shows_where_the_command_goes(project):
    assert "`-- python -m pytest`" in project.error("run", "-m", "pytest")
    assert "pytest" not in project.error("traces", "-m", "pytest")


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        (["python -m pytest tests/unit"], "without quotes"),
        (["DEBUG=1", "python"], "set variables before `cbre`"),
        (["shop/tax.py"], "Put `python`"),
        (["", "-m", "pytest"], "first word is empty"),
        (["pyhton"], "virtual environment is active"),
        (["./my env/python"], r"no such command\.$"),
    ],
)
def test_a_command_that_cannot_start(project, command, advice):
    project.write(SHOP)
    with pytest.raises(cbre.SubjectError, match=advice):
        cbre.run(cbre.Subject(command, root=project.root), data=project.root / "x.db")


def test_a_runner_that_is_not_installed_is_not_blamed_on_the_source(project):
    message = project.write(SHOP).error("run", "--", sys.executable, "-m", "no_runner", status=1)
    assert "the command failed with status 1 before it imported any of shop" in message
    assert "--source" not in message


def test_below_the_project_the_data_file_above_is_named(project):
    project.write(SHOP).cbre("run", "--", *ONE_CALL)
    below = Project(project.root / "shop")
    assert f"There is one in {project.root}" in below.error("traces")
    assert "Record traces first" in below.error("traces", "--data", "other.db")


def test_results_of_earlier_source_say_so(project):
    project.write(SHOP).cbre("run", "--", *ONE_CALL)
    data, archived = project.root / ".cbre/cbre.db", project.root / ".cbre/main.db"
    archived.write_bytes(data.read_bytes())
    assert cbre.load_traces(data).warnings == ()
    project.write({"shop/tax.py": "def rate(): return 1.3"})
    assert "earlier source: shop/tax.py changed" in project.json("estimate")["warnings"][0]
    assert cbre.load_traces(archived).warnings == ()


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_wrapper_that_needs_the_virtual_environment_learns_of_the_copy(project):
    project.write({**SHOP, ".venv/pyvenv.cfg": "", "Makefile": b"test:\n\tls .venv\n"})
    project.execute("make", "test")
    message = project.error("measure", "--", "make", "test", status=3)
    assert "finds no virtual environment" in message and "If make needs" in message


def test_a_test_that_fails_only_in_the_copy_learns_of_it(project):
    tests = """
        import os, unittest, shop.tax
        class Tax(unittest.TestCase):
            def test_rate(self): assert shop.tax.rate() == 1.2
            def test_checkout(self): assert os.path.exists(".git")
    """
    project.write({**SHOP, ".git/HEAD": "", "test_tax.py": tests})
    command = (sys.executable, "-m", "unittest")
    project.execute(*command)
    [warning] = project.json("measure", "--jobs", "1", "--", *command)["warnings"]
    assert "test_checkout (fails on the original)" in warning and "no .git" in warning


@pytest.mark.parametrize(
    ("pattern", "meant"),
    [
        ("gross", ["shop.cart:gross"]),
        ("Cart.total", ["shop.cart:Cart.total"]),
        ("shop.cart:Cart", ["shop.cart:Cart.total"]),
        ("shop.cart", NAMES[:2]),
        ("shop/cart.py", NAMES[:2]),
        ("./src/shop/cart.py", NAMES[:2]),
        ("shop/cart.py:gross", ["shop.cart:gross"]),
        ("shop/", NAMES),
        ("shop.tax:rat", ["shop.tax:rate"]),
    ],
)
def test_the_offered_pattern_selects_what_was_meant(pattern, meant):
    with pytest.raises(cbre.InputError) as caught:
        select(NAMES, [pattern])
    assert select(NAMES, re.findall(r"Did you mean '(.*)'\?", str(caught.value))) == meant


@given(st.text("xyz/.:", min_size=1))
def test_a_pattern_like_no_name_gets_an_example(pattern):
    with pytest.raises(cbre.InputError, match=r"A name looks like 'shop\.cart:Cart\.total'"):
        select(NAMES, [pattern])
