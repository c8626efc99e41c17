"""A secret reaches whatever needs it, and is never printed, logged or written."""

import json
import os
import sys

import pytest

pytestmark = pytest.mark.slow

SECRET = "hunter2"
LOGGING = ["hydra/hydra_logging=default", "hydra/job_logging=default", "hydra.verbose=true"]
NAMED_FOLDERS = [
    f"hydra.{key}=outputs/${{hydra.job.override_dirname}}" for key in ("run.dir", "sweep.subdir")
]
ACCOUNT = """
import json, logging, os

def sampler(**credentials):
    with open(os.environ["RECEIVED"], "a") as file:
        print(json.dumps(credentials), file=file)
    try:
        raise RuntimeError(f"{credentials} were refused")
    except RuntimeError:
        logging.getLogger("account").exception("no login with %s", credentials)
        raise
"""


@pytest.fixture
def crash(tmp_path, tmp_path_factory, monkeypatch, repository):
    """A command line whose sampler notes its credentials elsewhere, logs them and crashes."""
    (tmp_path / "account.py").write_text(ACCOUNT)
    monkeypatch.setenv("RECEIVED", str(tmp_path_factory.mktemp("account") / "received"))
    monkeypatch.setenv("KEY", SECRET)
    sampler = ["sampler=custom", "sampler._target_=account.sampler"]
    yield ["solve", repository / "examples" / "graph.txt", "allocator=uniform", *sampler]
    sys.modules.pop("account", None)


def received():
    with open(os.environ["RECEIVED"]) as file:  # noqa: PTH123
        return [json.loads(line) for line in file]


def leaks(folder, *printed):
    """The lines, and the names and contents under `folder`, that hold the secret."""
    paths = list(folder.rglob("*"))
    return [
        *(line for text in printed for line in text.splitlines() if SECRET in line),
        *(path for path in paths if SECRET in path.name),
        *(path for path in paths if path.is_file() and SECRET.encode() in path.read_bytes()),
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="a URI is no folder's name there")
@pytest.mark.parametrize("mode", [[], ["seed=0,1", "hydra.launcher.n_jobs=2", "-m"]])
def test_a_crash_with_hydras_logging_and_folder_names(run, tmp_path, crash, mode):
    secrets = [
        f"tracking.uri=http://me:{SECRET}-a,{SECRET}-b@127.0.0.1",
        f"+sampler.url=http://{SECRET}-c@127.0.0.1",
        "+sampler.token=${oc.env:KEY}",
    ]
    out, err = run(tmp_path, *crash, *secrets, *LOGGING, *NAMED_FOLDERS, *mode, status=1)
    assert "were refused" in err
    assert "no login with" in "".join(log.read_text() for log in tmp_path.rglob("solve.log"))
    assert not leaks(tmp_path, out, err)
    credentials = {"url": f"http://{SECRET}-c@127.0.0.1", "token": SECRET}
    assert received() == [credentials] * (2 if mode else 1)


def test_a_secret_in_a_config_file(run, tmp_path, tmp_path_factory, crash):
    folder = tmp_path_factory.mktemp("conf")
    (folder / "login").mkdir()
    (folder / "login" / "mine.yaml").write_text(f"# @package sampler\ntoken: {SECRET}\n")
    out, err = run(tmp_path, *crash, "+login=mine", *LOGGING, "-cd", folder, status=1)
    assert "token: ***" in out
    assert not leaks(tmp_path, out, err)
    assert received() == [{"token": SECRET}]


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("token=123456", [123456]),
        ("token=null", [None]),
        (f"token={SECRET}-1,{SECRET}-2", [f"{SECRET}-1", f"{SECRET}-2"]),
        (f"token='{SECRET}, b'", [f"{SECRET}, b"]),
        (rf"token={SECRET}\,b", [f"{SECRET},b"]),
        (f"token={SECRET}'s#", [f"{SECRET}'s#"]),
        (f"url=x://me:{SECRET},b@h", [f"x://me:{SECRET},b@h"]),
        (f"url=x://me:{SECRET},b!@h", [f"x://me:{SECRET},b!@h"]),
        (f"url=x://h:1,x://me:b,{SECRET}@h", ["x://h:1", f"x://me:b,{SECRET}@h"]),
        (f"url=x://h?token={SECRET},b&c=d", [f"x://h?token={SECRET},b&c=d"]),
        ("url=http://${oc.env:KEY}@h", [f"http://{SECRET}@h"]),
        ("url=x://${oc.env:NOBODY,me}:${oc.env:KEY}@h", [f"x://me:{SECRET}@h"]),
        (f"login={{pwd:{SECRET},n:[1,'2',null]}}", [{"pwd": SECRET, "n": [1, "2", None]}]),
        ("login={proxy:x://h:80,mail:me@h}", [{"proxy": "x://h:80", "mail": "me@h"}]),
    ],
)
def test_a_secret_arrives_as_it_was_typed(call, tmp_path, crash, override, values):
    _, out, err = call(*crash, f"+sampler.{override}", "hydra/launcher=basic", "-m")
    assert received() == [{override.partition("=")[0]: value} for value in values]
    assert not leaks(tmp_path, out, err)


@pytest.mark.parametrize("line", ["-m tracking.uri=x://me:{}@h", "--token={}"])
def test_a_misplaced_argument_is_quoted_without_its_secret(call, tmp_path, crash, line):
    _, out, err = call(*crash, *line.format(SECRET).split())
    assert "unrecognized arguments" in err
    assert not leaks(tmp_path, out, err)


def test_a_job_without_the_commands_environment_says_so(call, crash):
    status, _, err = call(*crash, "+sampler.login=SHOTCTL_SECRET_99999")
    assert status == 1
    assert "environment" in err
