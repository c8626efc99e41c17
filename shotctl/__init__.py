"""Shot allocation for recursive QAOA."""

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.uniform import Uniform
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.readers import read_problem
from shotctl.rqaoa.loop import run_rqaoa

__all__ = ["Heuristic", "Problem", "ShotctlError", "Uniform", "read_problem", "run_rqaoa"]
