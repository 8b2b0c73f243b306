"""`cbre report` and `cbre diff` as processes, on a project whose every name is hostile."""

import csv
import json
import shutil
from xml.etree import ElementTree

import openpyxl
import pytest
from PIL import Image

import cbre
from tests.projects import PYTEST, Project
from tests.reports import HOSTILE, read_markdown, read_page

PRICE, LABEL, REFUND = HOSTILE[2] + HOSTILE[6], HOSTILE[4] + HOSTILE[5], "=1+1" + HOSTILE[1]
UNCHECKED = "</pre><script>alert(3)</script> ``` [red] \x1b[31m " + "long " * 12
SHOP = f'''
def price(n):
    return n * 3 + 1

def label(n):
    return len("{UNCHECKED}") + n

def refund(n):
    return -n
'''
FILES = {
    "shop.py": SHOP,
    "test_shop.py": f"""
        import pytest
        import shop

        @pytest.mark.parametrize("word", {HOSTILE[:8]!r})
        @pytest.mark.parametrize("n", range(3))
        def test_price(n, word):
            if n == 0:
                shop.label(n)
            assert shop.price(n) == n * 3 + 1
    """,
    "cbre.toml": "[components]\n"
    + "".join(
        f'{json.dumps(name)} = ["shop:{function}"]\n'
        for name, function in [(PRICE, "price"), (LABEL, "label"), (REFUND, "refund")]
    ),
}
TABLES = {
    "traces.csv": "run,trace\n1,1 2 4\n2,1 3 4\n3,1 3 2 3 2 3 4\n4,1 2 3 4\n",
    "r.csv": "component,reliability,runs\n1,0.9,100\n2,0.6,100\n3,0.8,100\n4,0.9,100\n",
}


def plain(done):
    """What a command printed, after a check that it is fit for a log."""
    for line in (done.stdout + done.stderr).splitlines():
        assert len(line) <= 80 and line.isprintable(), line
    return done.stdout


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """The project, with `green.db` of a bare run."""
    project = Project(tmp_path_factory.mktemp("shop")).write(FILES)
    project.cbre("run", "--data", "green.db", "--", *PYTEST, "-q")
    return project


def test_a_bare_run_gives_a_bound(shop, tmp_path):
    extras = dict.fromkeys(["z3.py", "openpyxl.py", "distributed.py"], "raise ImportError")
    without_extras = {"PYTHONPATH": str(Project(tmp_path).write(extras).root)}
    printed = plain(shop.cbre("report", "--data", "green.db", env=without_extras))
    page = read_page(shop.root / "cbre-report.html")
    answer = page.by_id("answer").text
    assert f"at least {0.05 ** (1 / 24):.3f}" in answer and "at least 0.883" in printed
    assert "No run failed" in answer and "Not checked" in answer and "seeded" not in answer
    assert page.by_id("coverage").rows() == [{"Never executed": REFUND}]
    assert page.by_id("accuracy") is None and page.by_id("unnoticed-faults") is None


def test_an_assessment_in_every_format(shop):
    assessed = shop.json("assess", "--data", "a.db", "--versions", "3", "--", *PYTEST)
    options = "--data", "a.db", "--output", "out/a.html", "--plots", "out/plots", "--markdown"
    summary = read_markdown(shop.cbre("report", *options).stdout)
    page = read_page(shop.root / "out/a.html")

    for opening in (page.by_id("answer").text, summary.text):
        assert "not the reliability of the code as it stands" in opening
        assert "2 measured with seeded faults; 1 assumed" in opening
    for rows in (page.by_id("components").rows(), summary.rows()):
        assert {row["Component"] for row in rows} == {PRICE, LABEL, REFUND}
    versions = sorted(page.by_id("accuracy").rows(), key=lambda row: int(row["#"]))
    assert [(v["Faulty components"], v["True"], v["Estimate"]) for v in versions] == [
        (",\n".join(v["components"]), f"{v['true_reliability']:.3f}", f"{v['estimate']:.3f}")
        for v in assessed["versions"]
    ]
    source = UNCHECKED.replace("\x1b", r"\x1b")
    assert source in page.by_id("unnoticed-faults").all("del")[0].text
    assert source in summary.all("pre")[0].text

    names = [figure.attributes["id"].removeprefix("plot-") for figure in page.all("figure")]
    assert {"convergence", "ratio-against-doi", "estimated-against-true", "coverage"} < set(names)
    plots = shop.root / "out/plots"
    for name in names:
        assert ElementTree.parse(plots / f"{name}.svg").getroot().tag.endswith("}svg")
        assert Image.open(plots / f"{name}.png").convert("L").getextrema()[0] < 100
    assert PRICE[-60:] in page.by_id("plot-sensitivity").text


def test_a_measurement_and_its_change(shop, tmp_path):
    measured = plain(shop.cbre("measure", "--all", "--data", "m.db", "--", *PYTEST))
    assert "[red]" in measured and "[bold red]" in measured
    cbre.write_report(tmp_path / "m.html", data=shop.root / "m.db")
    page = read_page(tmp_path / "m.html")
    rows = {row["Component"]: row for row in page.by_id("components").rows()}
    missed, seeded = rows[LABEL]["Unnoticed"].split(" of ")
    assert missed == seeded and rows[LABEL]["Reliability"] == "1.000"
    unnoticed = sum(int(row["Unnoticed"].split()[0]) for row in rows.values())
    assert len(page.by_id("unnoticed-faults").all("pre")) == unnoticed
    assert page.by_id("accuracy") is None

    changed = Project(tmp_path / "changed").write(FILES)
    changed.write({"shop.py": SHOP.replace("n * 3 + 1", "n + n + n + 1")})
    shutil.copy(shop.root / "m.db", changed.root / "stale.db")
    groups = cbre.Subject.from_settings(changed.root).components
    subject = cbre.Subject(PYTEST, root=changed.root, components=groups)
    cbre.measure(subject, density=None, data=changed.root / "m.db")
    found = cbre.diff(shop.root / "m.db", changed.root / "m.db")
    assert {move.name for move in found.components if move.other_faults} == {PRICE}
    assert "seeded faults differ" in found.warnings[0]

    cbre.run(subject, data=changed.root / "stale.db")
    cbre.write_report(tmp_path / "stale.html", data=changed.root / "stale.db")
    page = read_page(tmp_path / "stale.html")
    assert page.by_id("unnoticed-faults") is None and "other source" in page.by_id("caveats").text


def test_diff_shows_what_broke(shop, project):
    project.write(FILES | {"shop.py": SHOP.replace("n * 3 + 1", "n * 4 + 1")})
    project.write(
        {
            "test_more.py": "import shop\n"
            + "".join(f"def test_{n}(): shop.label({n})\n" for n in range(9))
        }
    )
    project.cbre("run", "--data", "new.db", "--", *PYTEST, "-q", status=1)
    files = shop.root / "green.db", "new.db"
    done = project.cbre("diff", *files, "--fail-if-worse", status=1)
    assert f"1.000 to {17 / 33:.3f}" in done.stdout and "1 worse, 2 same" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80 and "\x1b" not in done.stdout
    (row,) = read_markdown(project.cbre("diff", *files, "--markdown").stdout).rows()
    assert (row["Component"], row["New"], row["Verdict"]) == (PRICE, "0.333", "worse")
    back = project.json("diff", *files[::-1], "--fail-if-worse")
    assert back["system"]["verdict"] == back["components"][0]["verdict"] == "better"
    assert "nowhere.db" in project.error("diff", "new.db", "nowhere.db")


def test_test_ids_and_names_stay_text_in_listings_and_spreadsheets(shop):
    traces = "traces", "--data", "green.db"
    assert "[bold red]" in "".join(
        plain(shop.cbre(*traces, "--runs", "--export", "t.csv")).split("\n")
    )
    assert "=1+1" in plain(shop.cbre(*traces, "--export", "t.xlsx"))
    with open(shop.root / "t.csv", encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert PRICE in cells and f"'{REFUND}" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    sheet = [cell for row in openpyxl.load_workbook(shop.root / "t.xlsx").active for cell in row]
    assert {cell.data_type for cell in sheet if cell.value in (PRICE, REFUND)} == {"s"}
    assert any(HOSTILE[0] in str(cell.value) for cell in sheet)


def test_tables_and_the_gate(project):
    project.write(TABLES | {"cbre.toml": "fail_under = 0.4\n"})
    tables = "--traces", "traces.csv", "--reliabilities", "r.csv"
    result = project.json("report", *tables, "--doi", "inf", "--target", "0.5", "-o", "r.md")
    assert result["reliability"] == pytest.approx(0.4180248)
    summary = read_markdown((project.root / "r.md").read_text("utf-8"))
    assert "Gate: Passed" in summary.text and "0.5 is not met" in summary.text
    assert not (project.root / ".cbre").exists()

    done = project.cbre("report", *tables, "--gate", "lower", "-o", "r.html", status=1)
    answer = read_page(project.root / "r.html").by_id("answer")
    assert "0.478" in answer.text and "about 52 runs in 100" in answer.text
    assert f"Failed. {done.stderr.strip()}" in answer.text
    assert answer.all("code")[0].text == "2"


def test_bad_requests_lose_nothing(project, monkeypatch):
    project.write(TABLES | {"table": TABLES["r.csv"], "old.html": "kept"})
    before = project.contents()
    assert "cbre run" in project.error("report", "--output", "old.html")
    monkeypatch.chdir(project.root)
    tables = {"traces": "traces.csv", "reliabilities": "table"}
    for output, options, cause in [
        ("table", tables, "is an input"),
        ("r.csv", tables, "must end in .html"),
        (".", tables, "is a folder"),
        ("old.html", {**tables, "doi": 0}, "(?i)doi"),
        ("old.html", {**tables, "plots": "r.csv"}, "need a folder"),
        ("old.html", {"result": 0.5}, "no report of a float"),
        ("old.html", {"result": cbre.estimate(**tables), "doi": 2}, "there is a result"),
    ]:
        with pytest.raises(cbre.InputError, match=cause):
            cbre.write_report(output, **options)
    assert project.contents() == before
