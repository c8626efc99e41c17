"""What `solve` prints."""

import math
import sys

from shotctl.cli.console import print_table
from shotctl.counts.diagnosis import Diagnosis
from shotctl.counts.solving import CountsResult
from shotctl.problems.ising import Problem
from shotctl.problems.notices import counted
from shotctl.problems.yardstick import Yardstick
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.result import Answer, Result, Step
from shotctl.text import printable

# More would not fit on a screen; result.json has it all.
_MOST_STEPS = 12
_LONGEST_LINE = 480


def show_solution(
    problem: Problem,
    result: Result,
    device: DeviceTime,
    yardstick: Yardstick | None,
    control: Answer | None,
) -> None:
    """Print the answer in the user's labels, what it stands beside, its cost and its steps."""
    sides = {1: "+1", -1: "-1"} if result.objective is None else {1: "x = 0", -1: "x = 1"}
    if problem.model:
        print(f"feasible: {'yes' if result.feasible else 'NO, ' + printable(_breaks(result))}")
        print(f"objective: {result.objective:.12g}")
        sides = dict(sorted(sides.items()))
    for spin, side in sides.items():
        members = (printable(label) for label, value in result.assignment.items() if value == spin)
        line = f"{side}: {', '.join(members)}"
        is_cut_off = sys.stdout.isatty() and len(line) > _LONGEST_LINE
        print(f"{line[:_LONGEST_LINE].rpartition(', ')[0]}, ..." if is_cut_off else line)
    name = "cut" if result.objective is None else "objective"
    if problem.model:
        forced = f"{result.forced_merges} of {counted(len(result.steps), 'merge')}"
        print(f"constraints forced {forced}; the correlations chose the rest")
    else:
        print(f"{name}: {getattr(result, name):.12g}\nenergy: {result.energy:.12g}")
    if result.feasibility_timed_out:
        print(
            "The feasibility check ran out of time; raise feasibility_seconds for a better answer."
        )
    # With fields, the best energy need not be the best cut.
    name = "energy" if name == "cut" and problem.fields.any() else name
    if result.unpolished:
        print(f"RQAOA before polish: {name} {getattr(result.unpolished, name):.12g}")
    if result.unrecombined:
        whose = "RQAOA with polish," if result.unpolished else "RQAOA"
        print(f"{whose} before recombination: {name} {getattr(result.unrecombined, name):.12g}")
    others = {}
    if isinstance(result, CountsResult):
        others["the best raw shot"] = result.best_shot
        if result.fell_back:
            print("This answer comes from the best raw shot, and not from RQAOA.")
            others["RQAOA on the counts"] = result.merged
    if control:
        others["RQAOA on computed correlations, with no shots"] = control
    if yardstick:
        search = "a classical solver's best" if problem.model else "simulated annealing"
        source = "the proven optimum" if yardstick.proven else search
        others[f"{source}, with no shots"] = Answer.of(problem, yardstick.spins)
    for source, other in others.items():
        verdict = "better" if other.energy < result.energy else "worse"
        verdict = "the same" if math.isclose(other.energy, result.energy) else verdict
        if other.broken or result.broken:
            verdict = "infeasible" if other.broken else "feasible"
        print(f"{source}: {name} {getattr(other, name):.12g}, which is {verdict}")
    seconds = device.seconds(result.total_shots, result.rounds)
    cost = f"in {result.rounds} rounds, about {seconds:.1f} s on a device"
    if isinstance(result, CountsResult):
        cost = "in the counts, and no more were taken"
    print(f"shots: {result.total_shots} {cost}")
    if result.jobs:
        unbilled = sum(job.usage_seconds is None for job in result.jobs)
        billed = f"{result.usage_seconds or 0:.1f} s for {counted(len(result.jobs), 'job')}"
        print(
            f"the service has billed {billed}"
            + f", with no bill yet for {unbilled}" * bool(unbilled)
        )
    if result.signal_warning:
        weak = sum(step.weak_signal for step in result.steps)
        print(
            f"WEAK SIGNAL: {weak} of {len(result.steps)} steps merged on shots that are too near "
            "noise to trust"
        )
    size = f"{problem.size} nodes, {len(problem.weights)} edges"
    size = counted(problem.size, "variable") if problem.model else size
    if len(result.steps) > _MOST_STEPS:
        measured = sum(step.shots > 0 for step in result.steps)
        print(f"{size}: {len(result.steps)} steps, of which {measured} took shots")
    elif result.steps:
        print_table(
            size,
            ["step", "merged", "correlation", "z-gap", "shots", "rounds"],
            (_step_row(*each, result) for each in enumerate(result.steps, start=1)),
        )
    if isinstance(result, CountsResult) and result.diagnosis:
        _show_diagnosis(result.diagnosis)


def _breaks(answer: Answer) -> str:
    more = len(answer.broken) - _MOST_STEPS
    return f"it breaks {', '.join(answer.broken[:_MOST_STEPS])}" + f" and {more} more" * (more > 0)


def _show_diagnosis(found: Diagnosis) -> None:
    model = f", and the model of the ideal values {found.model_error:.3f}"
    print(
        f"signal: {found.share:.0%} of the ideal correlations survived. That one factor leaves "
        f"{found.residual:.3f} RMS; shot noise would leave {found.shot_error:.3f}"
        f"{model * (found.model_error >= 0.0005)}."
    )
    worst = found.worst_qubits().items()
    named = (f"{'reference' if node is None else node} ({share:.0%})" for node, share in worst)
    print(printable(f"worst qubits, by node: {', '.join(named)}"))
    keys = (f"noise.{key}={value:g}" for key, value in vars(found.noise).items())
    print("fitted noise: noise=uneven", *keys)


def _step_row(number: int, step: Step, answer: Answer) -> list[object]:
    u, v = step.edge
    value = f"{step.sign:+d}" if answer.objective is None else int(step.sign < 0)
    merged = f"{u} = {value}" if v is None else f"{u} {'=' if step.sign > 0 else '!='} {v}"
    z_gap = "-" if step.z_gap is None else f"{min(step.z_gap, 99):.1f}"
    merged += " (on noise)" if step.weak_signal else ""
    merged += " (forced)" if step.forced else ""
    return [number, merged, f"{step.correlation:+.3f}", z_gap, step.shots, step.rounds]
