"""Shot allocation for recursive QAOA."""

from shotctl.allocators.frugal import Frugal
from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.uniform import Uniform
from shotctl.errors import ShotctlError
from shotctl.experiments.policies import load_policy
from shotctl.problems.ising import Problem
from shotctl.problems.notices import ProblemNotice
from shotctl.problems.readers import read_problem
from shotctl.quantum.native import NativeSampler
from shotctl.quantum.noise import Noise
from shotctl.quantum.qiskit_sampler import QiskitSampler
from shotctl.rqaoa.advisor import Advisor
from shotctl.rqaoa.carry_over import CarryOver
from shotctl.rqaoa.evidence import Allocator, Evidence
from shotctl.rqaoa.loop import run_rqaoa
from shotctl.rqaoa.result import Result, Step

__all__ = [
    "Advisor",
    "Allocator",
    "CarryOver",
    "Evidence",
    "Frugal",
    "Heuristic",
    "NativeSampler",
    "Noise",
    "Problem",
    "ProblemNotice",
    "QiskitSampler",
    "Result",
    "ShotctlError",
    "Step",
    "Uniform",
    "load_policy",
    "read_problem",
    "run_rqaoa",
]
