"""pygrep against GNU grep: its regression tables, and the program itself."""

import ast
import csv
import math
import os
import shutil
import subprocess
import sys
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.grep.pygrep import backtracker, grep
from experiments.grep.pygrep.compiler import regex_compile
from experiments.grep.pygrep.options import parse_options
from experiments.grep.usage import generate
from tests.projects import REPOSITORY, SHARED_DATA

FOLDER = REPOSITORY / "experiments" / "grep"
TABLES = SHARED_DATA / "grep-tables"
with (FOLDER / "profile.csv").open() as file:
    PROFILE = {row["subdomain"]: float(row["probability"]) for row in csv.DictReader(file)}


def execute(*command, text=b"", cwd=FOLDER):
    env = {**os.environ, "LC_ALL": "C", "PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": str(FOLDER)}
    return subprocess.run(command, input=text, capture_output=True, cwd=cwd, env=env)


@pytest.fixture(scope="module")
def gnu_grep():
    if not shutil.which("grep") or b"(GNU grep)" not in execute("grep", "--version").stdout:
        pytest.skip("GNU grep is not installed")

    def run(args, text):
        done = execute("grep", *args, text=text.encode())
        return done.returncode, done.stdout.decode()

    return run


def random_pattern(rng, extended, depth=2):
    """A well-formed pattern over a small alphabet, so that it often matches."""
    mark = "" if extended else "\\"
    sets = [".", "[ab]", "[^a]", "[a-c]", "[]_-]", "[[:upper:]]", "[^[:alpha:] ]", r"\w", r"\W"]
    repeats = ["*", "*", f"{mark}+", f"{mark}?"]
    repeats += [f"{mark}{{{bounds}{mark}}}" for bounds in ("0", "2", "1,", ",2", "1,3")]
    pieces = []
    for _ in range(rng.randint(1, 3)):
        roll = rng.random()
        if roll < 0.25 and depth:
            branches = [random_pattern(rng, extended, depth - 1) for _ in range(rng.randint(1, 2))]
            piece = f"{mark}({f'{mark}|'.join(branches)}{mark})"
        else:
            piece = rng.choice(sets if roll < 0.5 else "aabbAc _")
        pieces.append(piece + (rng.choice(repeats) if rng.random() < 0.3 else ""))
    return "".join(pieces)


def random_case(rng):
    extended = rng.random() < 0.5
    args = [f"-{flag}" for flag in "ivcnwx" if rng.random() < 0.2] + ["-E"] * extended
    for _ in range(rng.choice([1, 1, 1, 2])):
        pattern = random_pattern(rng, extended)
        if rng.random() < 0.15:
            group = random_pattern(rng, extended, depth=0)
            between = rng.choice(["", " ", ".*", "b"])
            pattern = (f"({group})" if extended else rf"\({group}\)") + between + r"\1"
        start = rng.choice(["", "", "", "", "^", r"\<", r"\b", r"\B"])
        args += ["-e", start + pattern + rng.choice(["", "", "", "", "$", r"\>", r"\b"])]
    lines = ("".join(rng.choices("aaabbbAc  _-", k=rng.randint(0, 7))) for _ in range(10))
    return args, "\n".join(lines) + rng.choice(["", "\n"])


@pytest.mark.skipif(not TABLES.is_dir(), reason="GNU grep's tables are not in ../shared/data")
def test_every_row_of_the_regression_tables():
    rows = [
        ([] if table.stem == "bre" else ["-E"], *line.split("@"))
        for table in sorted(TABLES.glob("*.tests"))
        for line in table.read_text().splitlines()
        if line.count("@") == 2
    ]
    assert len(rows) == 327
    for flags, status, pattern, text in rows:
        assert grep([*flags, "-e", pattern], f"{text}\n")[0] == int(status), (pattern, text)


def test_random_patterns_agree_with_gnu_grep(gnu_grep):
    statuses = set()
    for number in range(800):
        args, text = random_case(Random(number))
        expected = gnu_grep(args, text)
        assert grep(args, text) == expected, (args, text)
        statuses.add(expected[0])
    assert statuses == {0, 1}


def test_random_punctuation_agrees_with_gnu_grep(gnu_grep):
    # -w and -x are left out: GNU grep wraps the pattern's text in a group, which a stray `)` ends.
    pieces = [*"aab-.*^$+?|(){}[],12:", r"\(", r"\)", r"\|", r"\{", r"\}", "[.a.]", "[:alpha:]"]
    statuses = set()
    for number in range(600):
        rng = Random(number)
        pattern = "".join(rng.choices(pieces, k=rng.randint(0, 5)))
        args = [rng.choice(["-G", "-E", "-E", "-F"]), "-e", pattern]
        text = "".join("".join(rng.choices("aab-*{1)^", k=3)) + "\n" for _ in range(12))
        expected = gnu_grep(args, text)
        assert grep(args, text) == expected, (args, text)
        statuses.add(expected[0])
    assert statuses == {0, 1, 2}


@pytest.mark.parametrize(
    "args",
    [
        ["-Fw", "-e", "ab", "-e", "a b"],
        ["-Fxi", "AB"],
        ["-Fw", ""],
        ["-vc", ""],
        ["-c", ""],
        ["ab\n^c"],
        ["ab", "-n"],
        ["-neab"],
        ["--", "-c"],
        ["--count", "--regexp=é"],
        ["-x", ".."],
        ["-E", "-F", "a"],
        ["-e"],
        ["-ij", "a"],
        [],
    ],
    ids=ascii,
)
def test_options_agree_with_gnu_grep(gnu_grep, args):
    text = "ab\nabab ab\nxa b\n\nc -c\né\nAb"
    assert grep(args, text) == gnu_grep(args, text)


def test_the_profile_agrees_with_gnu_grep(gnu_grep):
    assert math.fsum(PROFILE.values()) == pytest.approx(1)
    for subdomain in PROFILE:
        statuses = set()
        for number in range(15):
            case = generate(Random(number), subdomain)
            assert case == generate(Random(number), subdomain)
            expected = gnu_grep(*case["args"])
            assert grep(*case["args"]) == expected, case
            statuses.add(expected[0])
        assert statuses - {1} == ({2} if subdomain.startswith("malformed") else {0})


@pytest.mark.parametrize("subdomain", ["word", "word/q/log", "word//log", "verse/none/log"])
def test_an_unknown_subdomain_is_refused(subdomain):
    with pytest.raises(ValueError, match="is not pattern/flags/text"):
        generate(Random(0), subdomain)


@settings(max_examples=400)
@given(
    st.text("ab*+?|(){}[]^$.\\1,:-<", max_size=9),
    st.sampled_from(["-E", "-G", "-Ex", "-Gi"]),
    st.lists(st.text("abA *{", max_size=5), min_size=1, max_size=5),
)
def test_any_pattern_is_refused_or_read_alike_by_both_engines(pattern, flags, lines):
    args = [flags, "-e", pattern]
    status, output = grep(args, "".join(f"{line}\n" for line in lines))
    if status == 2:
        assert output == ""
    else:
        program = regex_compile(parse_options(args))
        found = [line for line in lines if backtracker.search(program, line.encode())]
        assert output.splitlines() == found


def test_patterns_that_explode_elsewhere():
    assert grep(["-Ew", "(a*)*(a|a)*b"], "a" * 300 + "bc\n") == (1, "")
    assert grep(["-E", "(" * 5000 + ")" * 5000], "a\n") == (2, "")
    assert grep(["-E", "((a{999}){999}){999}"], "a\n") == (2, "")
    many_states = "".join(Random(0).choices("ab", k=40_000))
    text = f"{many_states}b{'a' * 15}c\n{many_states}a{'b' * 15}c\n"
    assert grep(["-En", "a[ab]{15}c"], text)[1].startswith("2:")


def test_the_command_reads_bytes_and_files(tmp_path):
    command = sys.executable, "-m", "pygrep"
    done = execute(*command, "-n", "a.c", text=b"abd\na\xffc\r\n")
    assert (done.returncode, done.stdout) == (0, b"2:a\xffc\r\n")

    (tmp_path / "one").write_text("a\nb\n")
    done = execute(*command, "-c", "a", "one", "-", "absent", text=b"a\na\n", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, b"one:1\n(standard input):2\n")
    assert done.stderr == b"pygrep: absent: No such file or directory\n"

    done = execute(*command, "a[")
    assert (done.returncode, done.stderr) == (2, b"pygrep: a bracket is not closed\n")


def test_it_does_without_the_re_module():
    imported = set()
    for path in (FOLDER / "pygrep").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert imported == {"collections.abc", "dataclasses", "os", "signal", "sys"}
