"""Write the figures in README.md and docs/ from what was measured.

python benchmarks/update_docs.py results outputs    # from the newest stored results in a folder
python benchmarks/update_docs.py run estimators     # rerun the benchmarks whose command has a word
python benchmarks/update_docs.py config             # the reference of config keys

A page marks each such block with a comment that says where it comes from, and ends it with
<!-- end -->. A table names one of the report's, and may choose its rows and columns:

    <!-- {table: neural_allocators, method: [uniform, neural], columns: [success_rate]} -->
    <!-- {run: python benchmarks/estimators.py} -->
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml

from shotctl.experiments.analysis.results import newest_results
from shotctl.reporting.names import in_words
from shotctl.reporting.page import sections_of
from shotctl.reporting.parts import Picture, Table
from shotctl.rqaoa.device import DeviceTime

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- (\{.*?\}) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def rewrite(content_of: Callable[[dict], str | None]) -> None:
    """Replace each block for which `content_of` has something."""

    def replaced(match: re.Match) -> str:
        content = content_of(yaml.safe_load(match[2]))
        return match[0] if content is None else f"{match[1]}\n{content.strip()}\n\n{match[4]}"

    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if (new := BLOCK.sub(replaced, text)) != text:
            page.write_text(new, encoding="utf-8")


def markdown(headings: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def table_text(table: Table, block: dict) -> str:
    summary = table.summary
    for key in reversed(table.keys):
        values = block.get(key) or table.summary[key].unique()
        summary = pd.concat(summary[summary[key] == value] for value in values)
        if missing := set(values) - set(summary[key]):
            sys.exit(f"{block['table']} has no {key} {missing}.")
    table = replace(table, summary=summary, metrics=block.get("columns", table.metrics))
    rows = [[f"{ours} ({paper})" if paper else ours for ours, paper in row] for row in table.rows]
    cells = pd.DataFrame(rows, columns=table.headings).map(in_words)
    cells = cells.drop(columns=[key for key in table.keys if cells[key].nunique() == 1])
    return markdown(list(cells.columns), cells.to_numpy().tolist())


def results(folder: str) -> None:
    sections = sections_of(newest_results(Path(folder)), DeviceTime())
    parts = {f"{key}_{part.name}": part for key, each in sections.items() for part in each.parts}

    def content_of(block: dict) -> str | None:
        return table_text(parts[block["table"]], block) if block.get("table") in parts else None

    rewrite(content_of)
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for stem in re.findall(r"images/(\w+)\.png", text):
        if isinstance(picture := parts.get(stem), Picture):
            picture.figure.savefig(ROOT / "docs" / "images" / f"{stem}.png", dpi=100)


def run(word: str) -> None:
    def content_of(block: dict) -> str | None:
        if word not in block.get("run", "") or "run" not in block:
            return None
        line = [sys.executable, *shlex.split(block["run"])[1:]]
        return subprocess.check_output(line, cwd=ROOT, encoding="utf-8")

    rewrite(content_of)


def keys_in(path: Path) -> Iterator[tuple[str, str, str]]:
    """Each key of a config file, its value, and the comment above it."""
    section, comment = "", ""
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.lstrip().startswith("#"):
            comment = f"{comment} {line.lstrip('# ')}".strip()
            continue
        if key := re.fullmatch(r"( *)(\w+):(.*)", line):
            indent, name, value = key.groups()
            section = section if indent else f"{name}."
            if section not in ("hydra.", "defaults.", "name.", "_target_.") and value:
                yield (section if indent else "") + name, value.strip(), comment
        comment = ""


def config_reference() -> str:
    """The text of docs/config.md's block."""
    parts, headings = [], ["key", "default", "meaning"]
    for path in sorted(ROOT.glob("conf/*.yaml")):
        rows = [[f"`{key}`", f"`{value}`", meaning] for key, value, meaning in keys_in(path)]
        parts += [f"## {path.stem}", markdown(headings, rows)]
    for group in sorted(path for path in ROOT.glob("conf/*") if path.is_dir()):
        options, meanings = [], {}
        for path in sorted(group.glob("*.yaml")):
            opening = re.match(r"(#.*\n)*", path.read_text(encoding="utf-8"))[0]
            values = ", ".join(f"`{key}={value}`" for key, value, _ in keys_in(path))
            options.append([f"`{path.stem}`", " ".join(opening.replace("# ", "").split()), values])
            for key, _, meaning in keys_in(path):
                meanings[key] = meanings.get(key) or meaning
        parts += [f"## {group.name}=", markdown(["option", "what it is", "its keys"], options)]
        if meanings:
            rows = [[f"`{group.name}.{key}`", meaning] for key, meaning in meanings.items()]
            parts.append(markdown(["key", "meaning"], rows))
    return "\n\n".join(parts)


def config() -> None:
    rewrite(lambda block: config_reference() if "config" in block else None)


if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or sys.exit(__doc__)
    {"results": results, "run": run, "config": config}[name](*arguments)
