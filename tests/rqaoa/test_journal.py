from concurrent.futures import ThreadPoolExecutor

import pytest

import shotctl
from shotctl import ShotctlError
from shotctl.samplers.qiskit import backends


class Device:
    """Counts its rounds, and is interrupted after `lasts` of them."""

    def __init__(self, lasts=None):
        self.lasts, self.rounds = lasts, 0

    def check(self, graph):
        pass

    def sample(self, *request):
        if self.rounds == self.lasts:
            raise KeyboardInterrupt
        self.rounds += 1
        return shotctl.NativeSampler().sample(*request)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "rounds.jsonl"


@pytest.fixture
def solve(gaussian, journal):
    def solve(sampler, **options):
        options = {"journal": journal, **options}
        return shotctl.run_rqaoa(gaussian(12, 5), shotctl.Heuristic(), sampler=sampler, **options)

    return solve


@pytest.mark.parametrize("lasts", [0, 1, 4, 7])
def test_a_resumed_run_measures_only_the_rest(lasts, solve):
    with pytest.raises(KeyboardInterrupt):
        solve(Device(lasts))
    device = Device()
    assert solve(device) == solve(None, journal=None)
    assert device.rounds == 8 - lasts


def test_only_damaged_rounds_are_measured_again(solve, journal):
    expected = solve(Device())
    lines = journal.read_bytes().splitlines(keepends=True)
    lines[2] = lines[2][:-30] + b"AAAA" + lines[2][-26:]
    journal.write_bytes(b"".join(lines)[:-20])
    for remeasured in (2, 0):
        device = Device()
        assert solve(device) == expected
        assert device.rounds == remeasured


def test_another_seed_reuses_nothing(solve):
    solve(Device())
    device = Device()
    assert solve(device, seed=1).rounds == device.rounds


def test_simulated_shots_never_pass_for_a_devices(solve):
    solve(None)
    with pytest.raises(ShotctlError, match="NativeSampler"):
        solve(Device())


def test_noiseless_shots_never_pass_for_noisy_ones(solve):
    solve(None)
    with pytest.raises(ShotctlError, match="name another file"):
        solve(shotctl.NativeSampler(noise=shotctl.Noise(gate=0.1)))


def test_a_file_that_is_no_journal_is_left_alone(solve, journal):
    journal.write_text("my notes")
    with pytest.raises(ShotctlError, match="not a shotctl journal"):
        solve(None)
    assert journal.read_text() == "my notes"
    assert list(journal.parent.iterdir()) == [journal]


def test_aers_noiseless_shots_never_pass_for_its_noisy_ones(solve):
    first = solve(backends.aer(noise=shotctl.Noise(gate=0.01, readout_01=0.1)), cutoff=11, cap=20)
    assert (
        solve(backends.aer(noise=shotctl.Noise(gate=0.01, readout_01=0.1)), cutoff=11, cap=20)
        == first
    )
    with pytest.raises(ShotctlError, match="noise model"):
        solve(backends.aer())


def test_two_runs_at_once_pay_once(solve):
    devices = [Device(), Device()]
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(solve, devices)
    assert one == other
    assert sorted(device.rounds for device in devices) == [0, 8]
