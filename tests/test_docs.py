import re
from pathlib import Path

from docs.reference import pages

ROOT = Path(__file__).resolve().parents[1]


def test_the_reference_pages_match_the_declarations():
    outdated = [path.name for path, content in pages().items() if path.read_text(encoding="utf-8") != content]
    assert not outdated, "run `python -m docs.reference`"


def test_links_between_pages_lead_somewhere():
    links = [
        page.parent / target
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links and not [link for link in links if not link.exists()]
