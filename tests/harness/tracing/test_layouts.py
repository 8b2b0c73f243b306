"""Which files are in scope, and under which names."""

import shutil
import sys
import venv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbre._parts import harness
from harness.commands import interpreter_of, module_of, script_of
from tests.projects import Project
from tests.tracers import Tracer, python

F = "def f(): pass"


def modules(project, *sources, command=()):
    return sorted(harness.find_scope(project.root, sources, command).files.values())


def test_only_the_projects_own_code_is_in_scope_by_default(project):
    others = """setup.py conftest.py noxfile.py test_top.py tests/__init__.py tests/helpers.py
        docs/conf.py examples/demo.py benchmarks/speed.py build/lib/shop/cart.py scripts/release.py
        .tox/py/x.py env/pyvenv.cfg env/lib/x.py node_modules/x/y.py shop/tests/data.py
        shop/cart_test.py integration_tests/x.py shop.egg-info/x.py"""
    own = "shop/__init__.py shop/cart.py shop/testing/fakes.py shop/build/setup.py single.py"
    project.write(dict.fromkeys(f"{others} {own} shop/build/__init__.py".split(), ""))
    expected = [
        "shop",
        "shop.build",
        "shop.build.setup",
        "shop.cart",
        "shop.testing.fakes",
        "single",
    ]
    assert modules(project) == expected
    assert "scripts.release" in modules(project, command=["python", "-u", "scripts/release.py"])
    assert modules(project, command=["python", "tests/helpers.py"]) == expected
    assert modules(project, "shop.build") == modules(project, "shop/build/") == expected[1:3]
    assert modules(project, "single", "shop/cart.py") == ["shop.cart", "single"]
    assert modules(project, "tests") == ["tests", "tests.helpers"]


@pytest.mark.parametrize(
    ("files", "imports", "names"),
    [
        ("src/shop/__init__.py", "", "shop"),
        ("src/single.py", "", "single"),
        ("src/build/__init__.py", "", "build"),
        ("src/acme/shop/__init__.py", "", "acme.shop"),
        ("src/shop/__init__.py", "from src.shop import f", "src.shop"),
        ("src/__init__.py src/cart.py", "import cart", "cart src"),
        ("src/__init__.py src/cart.py", "import src.cart", "src src.cart"),
        ("backend/shop/__init__.py", "import shop", "shop"),
        ("acme/shop/__init__.py", "import acme.shop", "acme.shop"),
        ("app/cart.py", "import cart", "cart"),
        ("packages/a/src/a/__init__.py packages/b/b/__init__.py", "", "a b"),
        ("utils/text.py main.py", "from utils import text", "main utils.text"),
        ("scripts/only.py", "", "scripts.only"),
        ("a/util.py b/util.py", "import util", "b.util util"),
    ],
)
def test_modules_have_the_names_by_which_they_are_imported(project, files, imports, names):
    project.write({**dict.fromkeys(files.split(), ""), "tests/test_it.py": imports})
    assert modules(project) == names.split()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("shpo", "Did you mean 'shop'"),
        ("empty", "has no Python files"),
        ("..", "outside the project folder"),
        ("click", "outside the project folder"),
        ("", "is empty"),
    ],
)
def test_a_wrong_source_is_explained(project, source, message):
    project.write({"shop/__init__.py": "", "empty/notes.txt": ""})
    with pytest.raises(harness.BadInput, match=message):
        modules(project, source)


def test_a_src_layout_with_namespace_packages_on_pytests_path(tracer):
    tracer.project.write(
        {
            "pytest.ini": "[pytest]\npythonpath = src",
            "src/acme/shop/cart.py": F,
            "tests/test_cart.py": "from acme.shop import cart\ndef test(): cart.f()",
        }
    )
    assert tracer.pytest().only == {"acme.shop.cart:f": 1}


@pytest.mark.parametrize("install", ["editable", "finder", "copy"])
def test_an_install_in_another_environment_is_traced(both_cores, tmp_path, install):
    project = both_cores.project.write({"src/shop/__init__.py": F})
    venv.create(tmp_path / "env", symlinks=True)
    [site] = (tmp_path / "env").glob("lib/*/site-packages")
    package = project.root / "src/shop"
    if install == "copy":
        shutil.copytree(package, site / "shop")
    elif install == "editable":
        (site / "shop.pth").write_text(str(package.parent))
    else:
        spec = f"u.spec_from_file_location(name, {str(package / '__init__.py')!r})"
        find = f"lambda name, *_, u=u: {spec} if name == 'shop' else None"
        finder = f"type('Finder', (), {{'find_spec': {find}}})"
        (site / "shop.pth").write_text(
            f"import sys, importlib.util as u; sys.meta_path += [{finder}]"
        )
    traced = both_cores.command(tmp_path / "env/bin/python", "-c", "import shop; shop.f()")
    assert traced.only == {"shop:f": 1}


@pytest.mark.parametrize(
    "words",
    [
        ["-m", "tool"],
        ["-X", "utf8", "./tool.py"],
        ["-c", "import runpy; runpy.run_path('tool.py')"],
        ["-m", "cProfile", "-o", "profile", "tool.py"],
    ],
)
def test_one_script_is_traced_however_it_is_started(both_cores, words):
    both_cores.project.write({"tool.py": f"{F}\nf()"})
    assert both_cores.run(*words).only == {"tool:f": 1}


def test_encodings_line_ends_and_odd_paths(tmp_path, core):
    project = Project(tmp_path / "mes projets d'été").write(
        {
            "latin.py": "# coding: latin-1\ndef é(): return 'é'\n".encode("latin-1"),
            "marked.py": b"\xef\xbb\xbfdef f():\r\n    pass\r\n",
            "unparsable.py": "def f(:",
            "crème brûlée.py": "import latin, marked\ndef f(): latin.é(), marked.f()\nf()",
        }
    )
    traced = Tracer(project, core=core).run("crème brûlée.py")
    assert traced.only == {"latin:é": 1, "marked:f": 1, "crème brûlée:f": 1}


def test_syntax_newer_than_our_own_python(project, core):
    project.write({"new.py": "type T = int\ndef f[X](x: X): pass\ndef unused(): pass\nf(1)"})
    traced = Tracer(project, python("3.13"), core).run("new.py")
    assert traced.only == {"new:f": 1}
    assert traced.recording.functions == ("new:f", "new:unused")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-I", "-c", "pass"], "-I, -E and -S keep the tracer out"),
        (["-c", "pass"], "none of the files in scope (lib) was imported"),
        (["-c", "import lib"], "was imported, but no run called a function"),
        (["-m", "unittest"], "unittest ran no tests"),
    ],
)
def test_an_empty_trace_comes_with_its_likely_cause(tracer, words, cause):
    tracer.project.write({"lib.py": F})
    traced = tracer.run(*words, status=None)
    assert traced.recording.is_empty and cause in traced.warnings


@given(
    st.sampled_from([(), ("uv", "run"), ("env", "A=1")]),
    st.sampled_from(["python", "/opt/my python/bin/python3.12", "python.exe"]),
    st.lists(st.sampled_from([("-u",), ("-X", "dev"), ("-Werror",), ("-BW", "ignore")])),
    st.sampled_from([("-m", "it"), ("-mit",), ("-um", "it"), ("it",), ("-c", "it")]),
    st.lists(st.text()),
)
def test_a_command_is_read_as_python_reads_it(launcher, program, options, target, arguments):
    start = (*launcher, program, *(word for option in options for word in option))
    command = (*start, *target, *arguments)
    assert interpreter_of(command) == start
    assert script_of(command) == ("it" if target == ("it",) else None)
    assert module_of(command) == ("it" if "m" in target[0] else None)


def test_a_command_without_python_falls_back_on_ours():
    assert interpreter_of(["make", "test"]) == (sys.executable,)
