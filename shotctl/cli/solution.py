"""What `solve` prints."""

from shotctl.cli.console import print_table
from shotctl.problems.ising import Problem
from shotctl.rqaoa.result import DeviceTime, Result, Step


def show_solution(problem: Problem, result: Result, device: DeviceTime) -> None:
    """Print the steps, the answer in the user's labels, and what it cost."""
    if result.steps:
        print_table(
            f"{problem.size} nodes, {len(problem.weights)} edges",
            ["step", "merged", "correlation", "z-gap", "shots", "rounds", "choice"],
            (_step_row(number, step) for number, step in enumerate(result.steps, start=1)),
        )
    sides = {1: "+1", -1: "-1"} if result.objective is None else {1: "x = 0", -1: "x = 1"}
    for spin, side in sides.items():
        members = (str(label) for label, value in result.assignment.items() if value == spin)
        print(f"{side}: {', '.join(members)}")
    if result.objective is not None:
        print(f"objective: {result.objective:.12g}")
    else:
        print(f"cut: {result.cut:.12g}")
    print(f"energy: {result.energy:.12g}")
    seconds = device.seconds(result.total_shots, result.rounds)
    print(
        f"shots: {result.total_shots} in {result.rounds} rounds, about {seconds:.1f} s on a device"
    )
    if close := sum(step.within_noise for step in result.steps):
        print(
            f"{close} of {len(result.steps)} choices led by under two standard errors. That is "
            "common and often harmless; a higher cap or another seed shows whether it matters."
        )


def _step_row(number: int, step: Step) -> list[object]:
    u, v = step.edge
    merged = f"{u} = {step.sign:+d}" if v is None else f"{u} {'=' if step.sign > 0 else '!='} {v}"
    z_gap = "-" if step.z_gap is None else f"{min(step.z_gap, 99):.1f}"
    flag = "within noise" if step.within_noise else "clear"
    return [number, merged, f"{step.correlation:+.3f}", z_gap, step.shots, step.rounds, flag]
