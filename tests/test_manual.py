"""Every sample in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil

import nbclient
import nbformat
import pytest

from tests.builders import K400, ROOT

PAGES = [ROOT / "README.md", ROOT / "CREDITS.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks_of(page):
    return [block for block in BLOCK.findall(page.read_text("utf-8")) if block[0] in ("sh", "python") or block[1]]


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.name)
def test_samples_run(page, tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    shutil.copytree(K400, tmp_path / K400.relative_to(ROOT))
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in blocks_of(page):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        else:
            for program, *arguments in (shlex.split(line, comments=True) for line in text.splitlines()):
                status, printed = cli(*arguments)
                assert (program, status, "Skipped" in printed) == ("geoplatoon", 0, False), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_notebooks_run(path):
    notebook = nbclient.NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": path.parent}}).execute()
    assert notebook.cells[-1].outputs
