"""Shot allocation for recursive QAOA."""

from shotctl.allocators.frugal import Frugal
from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.neural import Neural
from shotctl.allocators.uniform import Uniform
from shotctl.api.advisor import Advisor
from shotctl.api.correlations import correlations
from shotctl.api.solving import plan_rqaoa, run_rqaoa
from shotctl.circuits.circuit import Angles, Correlator, Sampler
from shotctl.circuits.noise import Noise
from shotctl.compare import compare
from shotctl.counts.solving import solve_from_counts
from shotctl.errors import ShotctlError, SignalWarning
from shotctl.experiments.tracking.policies import load_policy
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.notices import ProblemNotice
from shotctl.readers import read_problem
from shotctl.rehearse import rehearse
from shotctl.rqaoa.estimators import Estimator, LastStep, StepView
from shotctl.rqaoa.estimators.carry_over import CarryOver
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.estimators.regression import Regression
from shotctl.rqaoa.evidence import Allocator, Evidence
from shotctl.rqaoa.result import Result, Step
from shotctl.samplers.moment import MomentSampler
from shotctl.samplers.native import NativeSampler
from shotctl.samplers.qiskit.sampler import QiskitSampler

__all__ = [
    "Advisor",
    "Allocator",
    "Angles",
    "CarryOver",
    "Correlator",
    "Estimator",
    "Evidence",
    "Frugal",
    "Graph",
    "Heuristic",
    "LastStep",
    "ModelBased",
    "MomentSampler",
    "NativeSampler",
    "Neural",
    "Noise",
    "Problem",
    "ProblemNotice",
    "QiskitSampler",
    "Regression",
    "Result",
    "Sampler",
    "ShotctlError",
    "SignalWarning",
    "Step",
    "StepView",
    "Uniform",
    "compare",
    "correlations",
    "load_policy",
    "plan_rqaoa",
    "read_problem",
    "rehearse",
    "run_rqaoa",
    "solve_from_counts",
]
