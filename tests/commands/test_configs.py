import importlib
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import shotctl
from shotctl.__main__ import COMMANDS
from shotctl.cli.launch import CONFIG_ROOT, register_sweeps
from shotctl.cli.schema import validated
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.subsets import SUBSETS
from shotctl.experiments.protocol.trainings import neural_spec, regime, tabular_spec
from shotctl.rqaoa.options import RunOptions
from shotctl.samplers import as_sampler

pytestmark = pytest.mark.slow

OPTIONS = [f"{path.parent.name}={path.stem}" for path in sorted(CONFIG_ROOT.glob("conf/*/*.yaml"))]
SWEEPS = [path.stem for path in sorted(CONFIG_ROOT.glob("sweeps/*.yaml"))]
MANDATORY = {
    **{f"{x}=custom": [f"{x}._target_=operator.add"] for x in ("rule", "angles", "circuit")},
    "allocator=custom": ["allocator._target_=shotctl.Uniform"],
    "estimator=custom": ["estimator._target_=shotctl.CarryOver"],
    "angles=fixed": ["angles.gammas=[0.1]", "angles.betas=[0.1]"],
    "compute=dask": ["compute.address=tcp://127.0.0.1:1"],
    "pool=files": ["pool.path=."],
    "pool=stored": ["pool.path=."],
    "sampler=custom": ["sampler._target_=shotctl.NativeSampler"],
    "sampler=ibm": ["sampler.backend=none"],
}


def composed(command, *overrides):
    register_sweeps()
    with initialize_config_dir(str(CONFIG_ROOT / "conf"), version_base="1.3"):
        return compose(command, list(overrides), return_hydra_config=True)


def config(command, *overrides):
    raw = composed(command, *overrides)
    keys = [key for key in raw if key != "hydra"]
    content = OmegaConf.to_container(OmegaConf.masked_copy(raw, keys), resolve=True)
    return validated(importlib.import_module(f"shotctl.{command}").Config, content)


@pytest.mark.parametrize("option", OPTIONS)
def test_every_option_composes(option):
    group, _, name = option.partition("=")
    command = "reproduce" if group == "preset" else "train"
    section = getattr(config(command, option, *MANDATORY.get(option, [])), group)
    assert getattr(section, "name", name) in (name, None)
    if group == "sampler" and name != "ibm":
        assert as_sampler(section.component().build())


@pytest.mark.parametrize("name", SWEEPS)
def test_every_sweep_composes_and_training_sweeps_change_one_thing(name):
    command = "evaluate" if name in ("noise", "depth") else "train"
    params = dict(composed(command, f"+sweeps={name}").hydra.sweeper.params)
    if command == "train":
        assert params.pop("seed") == "range(5)"
        assert len(params) == 1
    for key, values in params.items():
        configs = [config(command, f"+sweeps={name}", f"{key}={v}") for v in values.split(",")]
        assert len({repr(each) for each in configs}) == len(configs) > 1


def test_training_neural_says_that_it_does_not_run_a_users_circuit(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "extending")
    circuit = ["sampler=aer", "circuit=custom", "circuit._target_=circuit.WarmStart"]
    circuit.append("+circuit.down=[2]")
    with pytest.warns(shotctl.ProblemNotice, match="only the evaluation runs your circuit"):
        config("train", "allocator=neural", *circuit).spec()


def test_configs_agree_with_the_librarys_defaults():
    train = config("train")
    assert train.spec() == tabular_spec()
    assert train.plan(0) == EvaluationPlan.default()
    assert config("solve").run_options(sampler=None) == RunOptions()
    assert config("solve").built_allocator() == shotctl.Neural()
    assert config("solve", "allocator=frugal").built_allocator() == shotctl.Frugal()
    assert config("train", "allocator=neural", "lagrange=v4").spec() == neural_spec("shots")
    assert config("solve", "estimator=carry").estimator.build() == shotctl.CarryOver()
    assert config("train", "lagrange=v4").lagrange == regime("v4")
    assert {name: config("train", f"subset={name}").subset for name in SUBSETS} == SUBSETS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train lagrang.warmup=3", "lagrang.warmup is not a config key"),
        ("train +agent.learnig_rate=3", "agent.learnig_rate is not a config key"),
        ("train agent.learning_rate=3", "agent.learning_rate is 3"),
        ("train lagrange.episodes=0", "lagrange.episodes is 0"),
        ("train allocator=residul", "residual"),
        ("train allocator.probe=-4", "allocator.probe is -4"),
        ("train +allocator.prob=4", "prob"),
        ("train base=b7", "base is 'b7'"),
        ("train cutoff=many", "cutoff is 'many'"),
        ("train sampler=exact", "sampler=exact"),
        ("evaluate compute.n_jobs=0", "compute.n_jobs is 0"),
        ("evaluate noise.gate=2", "gate is 2"),
        ("evaluate sampler=exact noise=readout", "takes no noise"),
        ("evaluate sampler=statevector noise=readout", "takes no noise"),
        ("evaluate sampler=fake noise=device", "takes no noise"),
        ("evaluate sampler=ibm sampler.backend=none noise=device", "takes no noise"),
        ("evaluate pool=files", "pool.path has no value"),
        ("evaluate pool=files pool.path=né(e)", "né(e)"),
        ("evaluate allocator=direct", "train allocator=direct"),
        ("evaluate allocator=uniform policy=b0", "not learned"),
        ("evaluate policy=runs:/abc", "no MLflow store"),
        ("evaluate allocator=custom allocator._target_=no.Such", "not found"),
        ("solve", "No problem file"),
        ("solve absent.txt", "absent.txt"),
        ("report", "no results"),
        ("reproduce studies=[papr]", "papr"),
    ],
)
def test_a_mistake_is_named_before_any_work(line, message, call):
    status, out, err = call(*line.split())
    assert (status, out) == (1, "")
    assert message in err
    assert err.startswith("error: ")
    assert err.count("\n") == 1
    assert not Path("outputs/store").exists()
    assert not Path("outputs/mlflow.db").exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command, call):
    status, out, _ = call("__main__", command, "--help")
    assert status == 0
    assert f"Examples:\n  shotctl {command}" in out
