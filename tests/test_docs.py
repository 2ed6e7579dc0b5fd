"""Every console, Python and TOML block of the docs runs, and every link leads somewhere."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import repairsat
from repairsat import shortcuts

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("encodings/*/README.md")])
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def output_of(line, command):
    program, *arguments = shlex.split(line)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8")
    assert program == "repairsat"
    run = command(*arguments)
    assert run.status in (0, 1), run.err
    return run.out


def fits(shown, printed):
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())
    return re.fullmatch(pattern, printed)


@each_page
def test_the_blocks_run(page, command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "encodings", tmp_path / "encodings")
    monkeypatch.chdir(tmp_path)

    def run(block):
        language, text = block.groups()
        assert language in ("console", "python", "toml", "sh", "text")
        if language == "python":
            exec(compile(text, page, "exec"), {})
        elif language == "toml":
            Path("block.toml").write_text(text, encoding="utf-8")
            repairsat.Spec.load("block.toml")
        elif language == "console":
            steps = [step.partition("\n")[::2] for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
            outputs = [(line, shown, output_of(line, command)) for line, shown in steps]
            text = "".join(
                f"$ {line}\n{shown if fits(shown, printed) else printed}" for line, shown, printed in outputs
            )
        return f"```{language}\n{text}```"

    text = page.read_text(encoding="utf-8")
    actual = BLOCK.sub(run, text)
    if os.environ.get("REPAIRSAT_REWRITE"):
        page.write_text(text := actual, encoding="utf-8")
    assert text == actual


@each_page
def test_the_links_and_modules_exist(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\[[^]]{3,}\]\(([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (target, anchor)
    for module in re.findall(r"`([\w/]+\.py)`", text):
        assert (ROOT / module).exists() or (ROOT / "src/repairsat" / module).exists(), module


def test_every_shortcut_and_public_name_is_documented():
    architecture, api = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("architecture.md", "api.md"))
    assert [name for name in shortcuts.ALL if f"`{name}`" not in architecture] == []
    assert [name for name in repairsat.__all__ if f"`{name}" not in api] == []
