"""Command-line text that Hydra's grammar would read as a number or a boolean."""

import json
import shutil

import pytest
from omegaconf import OmegaConf

from shotctl.cli.arguments import quoted_if_needed

pytestmark = pytest.mark.slow


@pytest.fixture
def configured(call):
    """The value that a command line gives a key."""

    def configured(key, *line):
        part = "hydra" if key.startswith("hydra.") else "job"
        status, out, err = call(*line, "--cfg", part)
        assert status == 0, err
        return OmegaConf.select(OmegaConf.create(out), key)

    return configured


@pytest.mark.parametrize(
    ("line", "key", "text"),
    [
        ("report", "output_dir", "2024_01"),
        ("report", "results", "1e3"),
        ("report", "tracking.experiment", "1.10"),
        ("report", "hydra.run.dir", "1_0"),
        ("report", "hydra.sweep.dir", "+1"),
        ("solve", "file", "true"),
        ("solve", "file", "007"),
        ("solve", "encoding", "1252"),
        ("solve", "policy", "nan"),
        ("solve sampler=fake", "sampler.backend", "inf"),
        ("evaluate pool=files", "pool.path", ".50"),
        ("evaluate pool=files", "pool.pattern", "False"),
        ("evaluate pool=files", "pool.encoding", "437"),
    ],
)
def test_text_stays_as_typed(configured, line, key, text):
    assert configured(key, *line.split(), f"{key}={text}") == text


@pytest.mark.parametrize(
    ("override", "key", "value"),
    [
        ("policy=[1.10, b0,'a,1',2_0]", "policy", ["1.10", "b0", "a,1", "2_0"]),
        ("++output_dir=1.0", "output_dir", "1.0"),
        ("policy=[-1,1e-3,1 2]", "policy", ["-1", "1e-3", "1 2"]),
        ("tracking={experiment:1.10}", "tracking.experiment", "1.10"),
        ("+sampler={method:1_0,more:{method:1_0}}", "sampler.more.method", 10),
        ("policy=null", "policy", None),
        ("policy='1.10'", "policy", "1.10"),
        ("policy=", "policy", ""),
        (r"policy=a\,1", "policy", "a,1"),
        ("policy=né(e)", "policy", "né(e)"),
        ("policy=${trials}", "policy", 60),
        ("trials=1_0", "trials", 10),
        ("+sampler.path=1.10", "sampler.path", 1.1),
    ],
)
def test_the_rest_of_the_grammar_keeps_its_meaning(configured, override, key, value):
    assert configured(key, "evaluate", override) == value


@pytest.mark.parametrize(
    ("values", "folders"),
    [
        ("1.10,2024_01", {"1.10", "2024_01"}),
        ("choice(1.10,true)", {"1.10", "true"}),
    ],
)
def test_a_sweep_over_text(call, tmp_path, repository, values, folders):
    for name in folders:
        shutil.copy(repository / "examples" / "graph.txt", tmp_path / name)
    line = ["-m", f"file={values}", "output_dir=1_0", "sampler=exact", "hydra/launcher=basic"]
    status, _, err = call("solve", *line)
    assert status == 0, err
    results = tmp_path.glob("1_0/sweeps/*/*/result.json")
    assert {json.loads(path.read_bytes())["file"] for path in results} == folders


def test_every_config_groups_option_and_name_are_text(repository):
    groups = {path.parent.name for path in repository.glob("conf/*/*.yaml")}
    for key in [*groups, "sweeps", *(f"{group}.name" for group in groups)]:
        assert quoted_if_needed(f"{key}=1_0") == f"{key}='1_0'"


def test_a_range_keeps_its_numbers(call, repository):
    line = ["-m", "tracking.experiment=range(1,3)", "sampler=exact", "hydra/launcher=basic"]
    status, _, err = call("solve", repository / "examples" / "graph.txt", *line)
    assert (status, err.count("Finished")) == (0, 2)


@pytest.mark.parametrize("option", ["--config-path", "-cp", "--config-name", "-cn"])
def test_an_options_value_is_not_taken_for_the_problem_file(call, repository, option):
    value = repository / "conf" if option in ("--config-path", "-cp") else "solve"
    status, out, err = call("solve", option, value, "graph.txt", "--cfg", "job", "--resolve")
    assert status == 0, err
    assert OmegaConf.create(out).file == "graph.txt"
