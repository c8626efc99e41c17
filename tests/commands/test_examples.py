"""The documentation's examples and the notebooks."""

import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import shotctl
from shotctl.__main__ import main

REPOSITORY = Path(__file__).parents[2]


def blocks(page, language):
    text = (REPOSITORY / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def graph_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("graph.txt", "knapsack.lp"):
        Path(name).write_text((REPOSITORY / "examples" / name).read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "docs/python.md",
        "docs/extending.md",
        "docs/compare.md",
        "docs/deep.md",
        "docs/problems.md",
        "docs/samplers.md",
        "docs/frugal.md",
        "docs/neural.md",
    ],
)
def test_python_examples_run(page, graph_file):
    examples = blocks(page, "python")
    assert examples
    for example in examples:
        known = {"shotctl": shotctl, "problem": shotctl.read_problem("graph.txt")}
        exec(example.replace("examples/", ""), {"__name__": "__main__", **known})


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/solving.md", "docs/constraints.md"])
def test_solve_examples_run(page, graph_file, call):
    lines = re.findall(r"^shotctl (solve .*)", "".join(blocks(page, "sh")), re.MULTILINE)
    assert lines
    for line in lines:
        assert call(*line.replace("examples/", "").split())[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", sorted(f"docs/{p.name}" for p in REPOSITORY.glob("docs/tutorial-*"))
)
def test_a_tutorial_runs_from_top_to_bottom(page, graph_file, call):
    known, text = {}, (REPOSITORY / page).read_text(encoding="utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if file := re.match(r"# (\w+\.py)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, known)
        else:
            _, command, *arguments = shlex.split(code.replace("examples/", ""))
            status, _, err = call(command, *arguments, *["compute.n_jobs=1"] * (command != "solve"))
            assert status == 0, err
    assert known


def test_the_reference_explains_every_config_key_as_it_is_now():
    reference = runpy.run_path(REPOSITORY / "benchmarks" / "update_docs.py")["config_reference"]()
    assert reference in (REPOSITORY / "docs" / "config.md").read_text(encoding="utf-8")
    assert not re.findall(
        r"^\| `\w+\.\w+` \|  \|$|^\| `.*` \| `.*` \|  \|$|^\| `\w+` \|  \|.*", reference, re.M
    )


def test_the_version_is_printed(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["shotctl", "--version"])
    main()
    assert re.fullmatch(r"shotctl \d+\.\d+\.\d+\n", capsys.readouterr().out)


def test_every_public_name_is_documented():
    # The API reference is built from these.
    assert [name for name in shotctl.__all__ if not getattr(shotctl, name).__doc__] == []


def test_the_manual_stays_short():
    pages = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]
    text = "".join(p.read_text(encoding="utf-8") for p in pages if p.stem not in ("api", "config"))
    assert len(text.split()) <= 15_000
    assert len(re.findall(r"(?m)^\|", text)) <= 300


@pytest.mark.slow
def test_the_documented_allocator_works_in_solve_evaluate_and_sweeps(
    graph_file, run, tiny, tmp_path
):
    (source,) = (
        block for block in blocks("docs/extending.md", "python") if "# until_clear" in block
    )
    Path("until_clear.py").write_text(source)
    solve, *experiments = (
        shlex.split(line)[1:] for line in blocks("docs/extending.md", "sh")[0].splitlines()
    )
    assert "cut:" in run(tmp_path, *solve)[0]
    before, _ = run(tmp_path, *experiments[0], *tiny, "compute.n_jobs=2")
    run(tmp_path, *experiments[1], *tiny)
    (sweep,) = map(pd.read_csv, tmp_path.glob("outputs/sweeps/*/sweep.csv"))
    assert sweep["reduction_mean"][0] > sweep["reduction_mean"][1] > 0

    Path("until_clear.py").write_text(
        source.replace("return max(1, evidence.cap // 4)", "return 0")
    )
    after, _ = run(tmp_path, *experiments[0], *tiny)
    saves_all = r"(?m)^UntilClear\S* +\d.*\] +100.0%|^UntilClear\S* +[\d.]+ +100.0%"
    assert re.search(saves_all, after)
    assert not re.search(saves_all, before)


@pytest.fixture(scope="module")
def swept(tmp_path_factory, run, tiny):
    folder = tmp_path_factory.mktemp("swept")
    short = ["lagrange.episodes=50", "agent.validation_trials=4", "hydra.launcher.n_jobs=1"]
    run(folder, "train", "-m", "+sweeps=constraint", "seed=0,1", *short, *tiny)
    (folder / "notebooks").mkdir()
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", ["compare_sweep", "inspect_policy"])
def test_notebooks_run_and_are_stored_without_outputs(name, swept):
    notebook = nbformat.read(REPOSITORY / "notebooks" / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, resources={"metadata": {"path": swept / "notebooks"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
