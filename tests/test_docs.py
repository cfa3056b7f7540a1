"""Every example in the README and the docs runs, in order, and prints what the page shows."""

import doctest
import re
from decimal import Decimal
from pathlib import Path

import pytest

import fdesolve

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]\d+)?)")


def assert_same(shown, printed):
    """The same words and numbers, but for the rounding noise that differs between machines."""
    head, dots, tail = shown.partition("...\n")
    if dots:
        printed, shown = printed[: len(head)] + printed[-len(tail) :], head + tail
    ours, theirs = (
        NUMBER.split(re.sub("--+", "--", " ".join(t.split()))) for t in (shown, printed)
    )
    assert ours[::2] == theirs[::2]
    for a, b in zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True):
        last_digit = Decimal(1).scaleb(max(a.as_tuple().exponent, b.as_tuple().exponent))
        assert abs(a - b) <= max(last_digit, Decimal("2e-12"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path):
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    names = {"fdesolve": fdesolve}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\w+\.(yaml|py))\n", text):
            (tmp_path / file[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for session in text.split("$ fdesolve ")[1:]:
                line, _, shown = session.partition("\n")
                result = cli(line)
                assert_same(shown, result.stderr if result.exit_code else result.stdout)
        elif language == "sh":
            for target in re.findall(r"^make (\w+)", text, re.MULTILINE):
                assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        else:
            assert language in ("", "text")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "results/README.md"], ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r'(?:\]\(|src=")([\w./#-]+)[)"]', BLOCK.sub("", page.read_text("utf-8")))
    for path, _, anchor in (link.partition("#") for link in links):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
