"""Reads reports back with parsers that are not ours."""

from html.parser import HTMLParser

from markdown_it import MarkdownIt

VOID = {"meta", "link", "input", "img", "br", "hr"}

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(2)>',
    "</text></svg><b>]]>&amp;<!--",
    "{{ 7*7 }} {% raw %}",
    r"$\frac{a$ and $x^2$",
    "[bold red]x[/nothing] :smile:",
    r"a|b `c` \| **d** [e](http://localhost) @f",
    "=1+1",
    "名前",
]


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    @property
    def text(self):
        return "".join(c if isinstance(c, str) else c.text for c in self.children)

    def walk(self):
        for child in self.children:
            if not isinstance(child, str):
                yield child
                yield from child.walk()

    def all(self, tag):
        return [element for element in self.walk() if element.tag == tag]

    def by_id(self, name):
        return next((e for e in self.walk() if e.attributes.get("id") == name), None)

    def rows(self, table=0):
        """A table, as a dict for each row."""
        head, *rows = self.all("table")[table].all("tr")
        headings = [cell.text for cell in head.all("th")]
        return [dict(zip(headings, (c.text for c in r.all("td")), strict=True)) for r in rows]


class _Tree(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("root", ())]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, attrs)
        self.open[-1].children.append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        if tag not in VOID:
            assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read_html(text):
    tree = _Tree()
    tree.feed(text)
    (root,) = tree.open
    return root


def read_page(path):
    """The page, after a check that it has one script and needs no other file."""
    page = read_html(path.read_text("utf-8"))
    assert len(page.all("script")) == 1
    assert not {e.tag for e in page.walk()} & {"img", "iframe", "object", "image", "base"}
    ids = [e.attributes["id"] for e in page.walk() if "id" in e.attributes]
    assert len(ids) == len(set(ids))
    for element in page.walk():
        assert not [name for name in element.attributes if name.startswith(("on", "src"))]
        for name in ("href", "clip-path"):
            if target := element.attributes.get(name):
                assert target == "data:," or target.partition("#")[2].rstrip(")") in ids
    return page


def read_markdown(text):
    """The summary as HTML, after a check that nothing in it became a link or an element."""
    page = read_html(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text))
    structure = "h2 h3 p blockquote ul li strong code pre table thead tbody tr th td"
    assert {element.tag for element in page.walk()} <= set(structure.split())
    return page
