"""Check that the tests catch plausible one-line faults.

    python benchmarks/mutations.py            # all of them
    python benchmarks/mutations.py learning   # those whose file or old text has this word

Each fault is made in a temporary copy of the tree. The status is 1 if any survives.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

REPOSITORY = Path(__file__).parents[1]
COPIED = ("shotctl", "conf", "sweeps", "examples", "tests")

LEARNING, LOOP = "learning/test_learning.py", "rqaoa/test_loop.py"
EVALUATION, METRICS = "experiments/test_evaluation.py", "experiments/test_metrics.py"
COMMANDS, RELEASE = "commands/test_train_and_evaluate.py", "formats/test_release.py"
JOBS, ROUTES, SIGNAL = (f"devices/test_{name}.py" for name in ("jobs", "circuits", "signal"))
NEURAL = "learning/test_neural_learning.py"
LOCKS, KEYS = "experiments/test_locks.py", "experiments/test_keys.py"
HOOKS, CONTRACTS = "rqaoa/test_hooks.py", "rqaoa/test_contracts.py"
TARGETS, COMPARE = "commands/test_hook_targets.py", "commands/test_compare.py"
RECOMBINATION, YARDSTICK = "rqaoa/test_recombination.py", "problems/test_yardstick.py"
MODEL, EARLIER = "rqaoa/test_model_based.py", "devices/test_earlier_weights.py"
REHEARSE, BELIEF = "devices/test_rehearse.py", "rqaoa/estimators/model_based.py"
FEASIBLE, MODELS = "rqaoa/test_feasibility.py", "problems/test_constrained.py"
WITNESS = "rqaoa/feasibility.py"
PRINTED, ODD = "problems/test_printed.py", "formats/test_odd_content.py"
DEEP, CHECKS = "circuits/test_propagation.py", f"{CONTRACTS} -k finds_a_fault"
READING, COUNTS = "counts/test_reading_counts.py", "counts/test_solving_from_counts.py"
SIMULATORS = "devices/test_simulators.py"
RULE = f"{HOOKS} -k rule"
WRONG_SHOTS, PAID = f"{CONTRACTS} -k wrong_form", f"{CONTRACTS} -k free"
MARKS = "experiments/test_honest_tables.py -k mark"
MEDDLING = f"{LOOP} -k nothing_that_an_allocator_does"
RELOADED = f"{COMMANDS} -k reloaded_with_its_estimators"
OWN_ESTIMATOR = f"{COMMANDS} -k another_estimator"

# A file under shotctl/, its old text, the new text, and pytest's arguments under tests/.
# fmt: off
MUTATIONS = [
    # Constrained models
    (WITNESS, "timed_out=not is_final), -sign", "timed_out=not is_final), sign",
     f"{FEASIBLE} -k best"),
    (WITNESS, "timed_out=not is_final), -sign", "timed_out=False), -sign", f"{FEASIBLE} -k later"),
    (WITNESS, " * reduction.signs[-1])", ")", f"{FEASIBLE} -k relative"),
    (WITNESS, "if bits is None and is_final:\n", "if False:\n", f"{FEASIBLE} -k refused"),
    ("rqaoa/run.py", "0 if is_settled else ", "", f"{FEASIBLE} -k implied"),
    ("rqaoa/run.py", " or sign != wanted", "", f"{FEASIBLE} -k best"),
    ("rqaoa/drivers.py", " and options.penalty is None", "", f"{FEASIBLE} -k varies"),
    ("problems/constrained/model.py", " + squares / 2", "", f"{FEASIBLE} -k tied_bits"),
    ("problems/constrained/model.py", "1e-14 * sum", "1e-9 * sum", f"{MODELS} -k rounding"),
    ("problems/constrained/solver.py", "(u + v - p)[is_costly], -np.inf, 1",
     "(u + v - p)[is_costly], -np.inf, 2", f"{FEASIBLE} -k proves"),
    ("problems/constrained/solver.py", "if not own.broken(bits := ", "if len(bits := ",
     f"{FEASIBLE} -k nearly"),
    ("problems/constrained/search.py", "change < -tiny", "change > tiny",
     f"{FEASIBLE} -k polish_and"),
    ("problems/constrained/penalty.py", " - unit / 2", "", f"{MODELS} -k penalty"),
    ("problems/constrained/libraries.py", "linear(row.right_expr, -1)", "linear(row.right_expr)",
     f"{MODELS} -k each_library"),
    ("problems/instance.py", "max(abs(energy), abs(best))", "abs(self.optimum)",
     f"{MODELS} -k zero"),
    ("problems/ising.py", "self.graph.key + (", "self.graph.key + 0 * (", f"{FEASIBLE} -k journal"),
    ("experiments/pools/storage.py", "_constraints=constraints", "_constraints=None",
     f"{FEASIBLE} -k stored"),
    # The model of deep circuits
    ("circuits/propagation/kernels.py", "steps[flips >> 1].conjugate()", "steps[flips >> 1]",
     f"{DEEP} -k on_a_tree"),
    ("circuits/propagation/kernels.py", "_divide(carried, known, messages, into, paths)", "pass",
     f"{DEEP} -k on_a_tree"),
    ("circuits/propagation/kernels.py", "arriving[edges[e, 1]] - walks[e, 1],",
     "arriving[edges[e, 1]],", f"{DEEP} -k count_of_walks"),
    ("circuits/propagation/walks.py", "(through - (returning * moves.T).imag)", "through",
     f"{DEEP} -k matrices"),
    ("circuits/propagation/walks.py", "    pairs += pairs.T\n", "", f"{DEEP} -k on_a_tree"),
    ("circuits/propagation/walks.py", "and longest < most", "and False",
     f"{DEEP} -k longer_cycles"),
    ("circuits/propagation/fitted.py", "terms[0] + (row[0]", "terms[0] - (row[0]",
     f"{DEEP} -k every_family"),
    ("circuits/propagation/fitted.py", " - 2 * terms[2, e]", "", f"{DEEP} -k second_order"),
    ("circuits/propagation/fitted.py", "len(angles.gammas) - 2,", "len(angles.gammas) - 1,",
     f"{DEEP} -k every_family"),
    ("circuits/propagation/semiclassical.py", "(2 * gamma * couplings)", "(gamma * couplings)",
     f"{DEEP} -k classical_spins"),
    ("circuits/propagation/semiclassical.py", "cos * x - sin * y", "cos * x + sin * y",
     f"{DEEP} -k classical_spins"),
    ("circuits/propagation/angles.py", "graph.weights @ values / unit",
     "-graph.weights @ values / unit", f"{DEEP} -k angles_gain"),
    ("circuits/propagation/angles.py", "frustration > _FRUSTRATED and", "False and",
     f"{DEEP} -k complete_graph"),
    ("circuits/propagation/angles.py", "found if is_clear else start", "found",
     f"{DEEP} -k not_taken"),
    ("samplers/bp.py", ".correlations.round(10)", ".correlations", f"{DEEP} -k symmetry"),
    ("samplers/bp.py", "return corrected(graph, angles).", "return predict(graph, angles).",
     f"{DEEP} -k corrected_sampler"),
    ("api/correlations.py", "as_angles((gammas, betas),", "as_angles((betas, gammas),",
     f"{DEEP} -k published_value"),
    ("api/correlations.py", "if found.error:", "if False:", f"{DEEP} -k by_how_much"),
    ("api/correlations.py", "graph.labels.__getitem__", "problem.graph.labels.__getitem__",
     f"{DEEP} -k users_labels"),
    # Networks, and what they learn from
    ("network.py", "np.maximum(outputs[-1] @ weights + biases, 0)",
     "outputs[-1] @ weights + biases", f"{NEURAL} -k finite_differences"),
    ("network.py", " + layers[-1][1]]", "]", f"{NEURAL} -k two_units"),
    ("learning/correction.py", "1 - weights * z**2", "-weights * z**2", f"{NEURAL} -k students"),
    ("learning/correction.py", "(exact - model.correlations) /", "(model.correlations - exact) /",
     f"{NEURAL} -k new_examples"),
    ("learning/correction.py", "biases - centre @ weights", "biases", f"{NEURAL} -k short_fit"),
    ("learning/experience.py", "shots[run.shots : count]", "shots[: count - run.shots]",
     f"{NEURAL} -k stored_step"),
    ("learning/experience.py", "round_cost * rounds + ", "", f"{NEURAL} -k an_outcome"),
    ("learning/experience.py", "CONDITIONS.index(scenario.condition)", "0",
     f"{NEURAL} -k stored_step"),
    ("allocators/learned.py", "rebuild(self.about)", "rebuild({})", RELOADED),
    ("api/resuming.py", "if has_begun(journal, problem, earlier, seed):", "if journal.has_earlier:",
     f"{EARLIER} -k another_run"),
    ("api/resuming.py", "if type(estimator) is ModelBased:", "if False:",
     f"{EARLIER} -k still_open"),
    ("api/resuming.py", "if not np.array_equal(allocator.",
     "if False and np.array_equal(allocator.", f"{EARLIER} -k never_replaced"),
    # One circuit's counts, and LP files
    ("api/counts.py", "-1)[:, ::-1]", "-1)", f"{READING} -k each_form"),
    ("api/counts.py", "*reversed(registers)", "*registers", f"{READING} -k any_registers"),
    ("api/counts.py", "values.clip(0)", "np.abs(values)", f"{READING} -k probabilities"),
    ("counts/layout.py", 'if order == "qiskit"', 'if order == "left"', f"{COUNTS} -k first_merge"),
    ("counts/layout.py", " and problem.size not in spins", "", f"{COUNTS} -k fields_and"),
    ("counts/layout.py", "elif given > CHANCE", "elif -given > CHANCE", f"{COUNTS} -k falls_back"),
    ("counts/diagnosis.py", "(means - share * ideal)", "(means - ideal)",
     f"{COUNTS} -k worst_qubit"),
    ("counts/diagnosis.py", "shares.argsort(", "(-shares).argsort(", f"{COUNTS} -k worst_qubit"),
    ("counts/diagnosis.py", "if has_field_gates and depth > 1:", "if False:",
     f"{COUNTS} -k fields_and"),
    ("counts/noise_fit.py", " + lean[u] * lean[v]", "", f"{COUNTS} -k fit_expects"),
    ("counts/noise_fit.py", " ** 2 + variances)", " ** 2)", f"{COUNTS} -k fit_expects"),
    ("counts/noise_fit.py", "_READOUT * np.clip((1 - seen[0])", "_READOUT * np.clip(seen[0]",
     f"{COUNTS} -k noiseless"),
    ("counts/solving.py", "cuts += weight * (", "cuts += (", f"{COUNTS} -k far_better_than"),
    ("counts/solving.py", "vars(fallback if fell_back else merged)", "vars(merged)",
     f"{COUNTS} -k falls_back"),
    ("counts/solving.py", "fallback.feasible and (", "(", f"{FEASIBLE} -k every_shot"),
    ("readers/lp.py", 'f"min\\n{text}', 'f"{goal[1]}\\n{text}', f"{MODELS} -k gurobis"),
    ("readers/lp.py", '>(?!=)": ">="', '>(?!=)": "<="', f"{MODELS} -k gurobis"),
    ("readers/lp.py", '    r"->": "an indicator constraint",\n', "", f"{MODELS} -k same_way"),
    # Rehearsals and simulators
    ("samplers/stand_in.py", "[0.5, 0.5]", "[1, 1]", f"{REHEARSE} -k aers"),
    ("samplers/stand_in.py", "signals[_by_degree(graph)] =", "signals[:] =",
     f"{REHEARSE} -k two_routed"),
    ("rehearse/routed.py", "stages.insert(0, ", "stages.append(", f"{REHEARSE} -k own_forecast"),
    ("rehearse/routed.py", "if decay_in_waits else", "if not decay_in_waits else",
     f"{REHEARSE} -k left_out"),
    ("rehearse/routed.py", ".prod(axis=1)", ".mean(axis=1)", f"{REHEARSE} -k both_its_ends"),
    ("rehearse/library.py", "zlib.crc32(self.instance.name.encode())", "0",
     f"{REHEARSE} -k noise_costs"),
    ("rehearse/library.py", 'device.job_seconds * table["jobs"] + ', "",
     f"{REHEARSE} -k would_make"),
    ("rehearse/library.py", "pause + (first.seconds or 0)", "pause", f"{REHEARSE} -k pause"),
    ("rehearse/command.py", "if x != vars(", "if x == vars(", f"{REHEARSE} -k ends_in_a_line"),
    ("rehearse/command.py", ', "depth": int(row["depth"])', "", f"{REHEARSE} -k ends_in_a_line"),
    ("samplers/qiskit/long_simulations.py", "min(_PART_SHOTS, shots - first)", "_PART_SHOTS",
     f"{SIMULATORS} -k progress"),
    ("samplers/qiskit/long_simulations.py", "signal.signal(signal.SIGTERM, handler)", "pass",
     f"{SIMULATORS} -k sigterm"),
    # Comparisons, their exports, and the checks for plug-ins
    ("compare/command.py", "[*HydraConfig.get().overrides.task, *map(quoted_if_needed, words)]",
     "[*map(quoted_if_needed, words), *HydraConfig.get().overrides.task]",
     f"{COMPARE} -k logs_a_child"),
    ("compare/command.py", "replace(plan, options=RunOptions(**shared))", "plan",
     f"{COMPARE} -k a_budget"),
    ("compare/command.py", "if config.subset.min_uniform_success:", "if False:",
     f"{COMPARE} -k command_refuses"),
    ("reporting/exports.py", '"&%$#_{}"', '"&$#_{}"', f"{COMPARE} -k exports"),
    ("reporting/exports.py", '"pdf.fonttype": 42', '"pdf.fonttype": 3', f"{COMPARE} -k exports"),
    ("reporting/exports.py", "[_escaped(estimate), *interval]", "[_escaped(estimate)]",
     f"{COMPARE} -k latex"),
    ("reporting/names.py", 'r"\\1, one job', 'r", one job', "../shotctl/reporting/names.py"),
    ("reporting/names.py", "(?![ _](?:cap|pol))", "", f"{COMPARE} -k capitalised"),
    ("testing.py", "if first != again:", "if False:", CHECKS),
    ("testing.py", " or (evidence.errors < 0).any()", "", CHECKS),
    ("testing.py", "np.abs(first - exact).max()", "np.abs(first - exact).min()", CHECKS),
    # Problems, circuits and samplers
    ("problems/instance.py", "(energy - problem.constant) /", "energy /",
     "experiments/test_pools.py -k a_constant"),
    ("problems/instance.py", "SUCCESS_RATIO = 0.99", "SUCCESS_RATIO = 0.98", METRICS),
    ("problems/reduction.py", "abs(total) > _CANCELLED * magnitude", "total != 0",
     "problems/test_reduction.py"),
    ("circuits/angles/__init__.py", "(graph.key, depth, method)", "(graph.key, depth)",
     "circuits/test_angles.py -k never_served"),
    ("circuits/noise.py", "(1 - readout[::-1])", "(1 - readout)", "samplers/test_noise.py"),
    ("samplers/native.py", '"distribution", graph.key, angles', '"distribution", graph.key',
     "samplers/test_native.py"),
    ("samplers/native.py", "get((key, noise),", 'get((key, "noise"),', "samplers/test_noise.py"),
    ("samplers/qiskit/backends.py", '"] = max_bond_dimension', '"] = None',
     "samplers/test_qiskit_sampler.py -k bond_dimension_of_one"),
    # A run and its allocators
    ("rqaoa/run.py", "_budget - self.shots", "_budget - self.cap", f"{LOOP} -k budget"),
    ("rqaoa/run.py", "standing.correlations.item", "self.evidence.correlations.item", MEDDLING),
    ("rqaoa/run.py", "z_gap(standing.strengths, standing.errors, ranking)", "self.evidence.z_gap",
     MEDDLING),
    ("rqaoa/rules.py", "evidence.ranking.copy()", "evidence.ranking", MEDDLING),
    ("rqaoa/tally.py", "choice(self.evidence.standing,",
     "choice(self.evidence.standing._replace(correlations=self.evidence.correlations),", MEDDLING),
    ("rqaoa/rules.py", "errors.copy()", "errors", MEDDLING),
    ("rqaoa/rules.py", "or -graph.weights", "or graph.weights", f"{LOOP} -k ties"),
    ("rqaoa/tally.py", "[self._tie_seed, _ALLOCATORS_STREAM]", "0", f"{LOOP} -k draws"),
    ("spending/journal.py", '{shots} {seed}"', '{shots}"', "rqaoa/test_journal.py"),
    ("api/advisor.py", "[sign if label == removed else 1 for", "[1 for", "rqaoa/test_advisor.py"),
    ("rqaoa/trials.py", "copy.deepcopy(strategies, copies)", "strategies",
     f"{EVALUATION} -k of_the_package"),
    ("rqaoa/trials.py", "[*entropy, number,", "[number,", f"{EVALUATION} -k randomised"),
    ("rqaoa/estimators/shipped.py", "asdict(estimator)", "{}", RELOADED),
    ("rqaoa/estimators/shipped.py", "kinds[name](", "kinds.get(name, Fresh)(", OWN_ESTIMATOR),
    ("allocators/frugal.py", "stakes = self.effort * ", "stakes = ", "allocators/test_frugal.py"),
    ("allocators/heuristic.py", "evidence.initial_variables", "evidence.variables",
     "allocators/test_paper_allocators.py"),
    # Learning
    ("learning/tabular.py", "rewards[-1] -= ", "rewards[-1] += ", LEARNING),
    ("learning/tabular.py", "multiplier = lagrangian.updated(", "lagrangian.updated(", LEARNING),
    ("learning/tabular.py", "_series(self.validation,", "_series(self.training,", LEARNING),
    ("learning/tabular.py", "max(agent.epsilon_min,", "max(0,", LEARNING),
    ("learning/tabular.py", "q=tables.q.copy()", "q=tables.q", LEARNING),
    ("learning/neural.py", '("validation", n,', '("training 0", n,',
     f"{NEURAL} -k share_no"),
    ("learning/lagrangian.py", " + self.fail_penalty", "", f"{NEURAL} -k small_training"),
    ("learning/credit.py", "== (sign < 0)]", "== (sign > 0)]", f"{NEURAL} -k credit"),
    # The protocol and its store
    ("experiments/protocol/calibration.py", 'seed, "calibration")', 'seed, "baseline")',
     EVALUATION),
    ("experiments/protocol/evaluation.py", "method.estimator, float(", "float(", EVALUATION),
    ("experiments/protocol/evaluation.py", 'shots, "curve")', 'shots, "baseline")', EVALUATION),
    ("experiments/execution/keys.py", "content_key(_code_key(), ", "content_key(", KEYS),
    ("experiments/execution/keys.py", "value.nested()", "[value]", KEYS),
    ("experiments/execution/components.py", '{"_convert_": "all",',
     '{"_convert_": "all", "_recursive_": False,', f"{COMMANDS} -k nested"),
    ("experiments/execution/store.py", 'f"{key}.lock"', '"all.lock"', f"{LOCKS} -k local"),
    ("experiments/execution/store.py", "if not is_done(record := self.get(key)):", "if True:",
     LOCKS),
    ("experiments/execution/parallel.py", "meanwhile = False,", "meanwhile = True,",
     f"{LOCKS} -k local"),
    ("experiments/execution/parallel.py", "held[index].enter_context(records.lock(key))", "pass",
     f"{LOCKS} -k dask"),
    ("earlier_releases.py", 'trained["use_weights"]', "True", RELOADED),
    ("experiments/tracking/policies.py", "client.download_artifacts(run_id, _RESULTS_FILE, folder)",
     "pass", RELOADED),
    # Summaries and reports
    ("experiments/analysis/results.py", "pairs[methods == most]", "pairs",
     f"{EVALUATION} -k same_problems"),
    ("experiments/analysis/summary.py", "estimate + spread * (", "estimate + (", METRICS),
    ("experiments/analysis/summary.py", "problems), *METRICS[name].limits",
     "problems), -math.inf, math.inf", METRICS),
    ("experiments/analysis/summary.py", "ends, *METRICS[name].limits", "ends, -math.inf, math.inf",
     "experiments/test_honest_tables.py -k possible"),
    ("experiments/analysis/summary.py", "np.minimum(ends, 1.0)", "np.array(ends)", METRICS),
    ("experiments/analysis/summary.py", "is_flat, math.nan,", "False, math.nan,", METRICS),
    ("experiments/analysis/summary.py", "marks[end] = outward", "pass", METRICS),
    ("experiments/analysis/summary.py", "marks[end] = inward", "pass", METRICS),
    ("experiments/analysis/summary.py", 'pairs["method"].isin(BASELINE_NAMES).all() and ', "",
     METRICS),
    ("reporting/cells.py", '"not measurable" if bound == UNMEASURABLE else ', "", METRICS),
    ("reporting/cells.py", "{_SIGNS.get(above, '')}", "", METRICS),
    ("reporting/parts.py", "cell(paper, name) if", "cell(row, name) if",
     "commands/test_reproduce.py -k every_study"),
    # Devices
    ("samplers/qiskit/routing.py", "target=self._target, ", "", f"{ROUTES} -k dead_part"),
    ("samplers/qiskit/routing.py", "merits[1] > merits[0]", "False", f"{ROUTES} -k shallow"),
    ("samplers/qiskit/routing.py", "range(size), spin_at", "spin_at, range(size)",
     f"{ROUTES} -k swap_network"),
    ("samplers/qiskit/runtime.py", "attempts > 1 and", "False and", f"{JOBS} -k passing"),
    ("samplers/qiskit/runtime.py", "(-1, 408, 429)", "(-1, 408)", f"{JOBS} -k passing"),
    ("samplers/qiskit/batching.py", "if seeded:", "if False:",
     "samplers/test_qiskit_sampler.py -k long_copies"),
    ("spending/guard.py", "        ledger.record(job, requests)\n        handle =",
     "        self._spending.note(job)\n        handle =", f"{JOBS} -k any_moment"),
    ("spending/guard.py", "ledger.await_bills()", "pass", "devices/test_bills.py -k pending"),
    ("spending/ledger.py", "self._service.cancel_duplicate(handle)", "pass",
     "devices/test_bills.py -k repeated"),
    ("samplers/qiskit/runtime.py", "self._tagged(tag, home)", "pass",
     "devices/test_bills.py -k another_instance"),
    ("spending/journal.py", ".checked()", "", "devices/test_recovery.py -k damaged_line"),
    ("spending/guard.py", "job.tag, seconds_left", "job.tag, None", "devices/test_plan.py -k cuts"),
    ("spending/limit.py", "max(1.0, excess)", "1.0", "devices/test_plan.py -k bills"),
    ("rqaoa/counting.py", "-= means[edges[e, 0]] *", "-= 0 *", f"{SIGNAL} -k independent"),
    ("spending/signal.py", "A_SHOT = 0.2", "A_SHOT = 0.1", f"{SIGNAL} -k independent"),
    # Commands
    ("train.py", "job, config.evaluation_seed)", "job, config.seed)",
     f"{COMMANDS} -k training_seed"),
    ("cli/solution.py", '{1: "x = 0", -1: "x = 1"}', '{1: "x = 1", -1: "x = 0"}',
     "commands/test_solve.py -k qubos"),
    ("cli/comparison.py", 'row["matched_bound"] == UNMEASURABLE', "False",
     f"{COMMANDS} -k cannot_be_measured"),
    ("cli/experiment_schema.py", "LABELS.get(type(estimator))",
     'LABELS.get(type(estimator), "carry")', OWN_ESTIMATOR),
    ("cli/experiment_schema.py", "masked(values)", "values", "commands/test_tracking.py -k secret"),
    ("cli/journals.py", "(job.unmasked_config |", "(job.config |", f"{RELEASE} -k interrupted"),
    ("cli/journals.py", "if path.exists() or path", "if path", f"{RELEASE} -k interrupted"),
    ("cli/arguments.py", '"--config-path", ', "", "commands/test_arguments.py -k options_value"),
    ("experiments/tracking/mlflow_store.py", "DELETE FROM experiments; ", "",
     "commands/test_tracking.py -k blank"),
    # A user's rule, angles and circuit
    ("rqaoa/rules.py", "evidence.ranking = highest(scores, tie_seed)", "pass", RULE),
    ("rqaoa/rules.py", "evidence.rule_strengths = strengths.copy()", "pass", RULE),
    ("rqaoa/rules.py", "standing.scores * factors", "abs(standing.correlations) * factors", RULE),
    ("rqaoa/rules.py", "(nudged - scores) / _NUDGE", "(nudged - scores)", RULE),
    ("rqaoa/rules.py", " or np.isnan(scores).any()", "", RULE),
    ("rqaoa/rules.py", ", notes=evidence.notes.copy()", "", RULE),
    ("circuits/angles/__init__.py", "method(as_problem(graph), depth), depth,",
     "method(as_problem(graph), 1), 1,", f"{HOOKS} -k angle"),
    ("rqaoa/run.py", "self.found or find_angles", "find_angles", f"{HOOKS} -k angle"),
    ("rqaoa/run.py", "if callable(search.method)", "if False", f"{HOOKS} -k angle"),
    ("samplers/qiskit/sampler.py", ", self.circuit and request.graph.labels", "",
     f"{HOOKS} -k circuit"),
    ("spending/journal.py", "self._sampler.circuit is not None", "False", f"{HOOKS} -k journal"),
    ("samplers/qiskit/conversions.py", "[gate.name, values, bits]", "[gate.name, values]",
     f"{HOOKS} -k journal"),
    ("samplers/qiskit/conversions.py", "values.append(repr(gate.operation.condition))", "pass",
     f"{TARGETS} -k branches"),
    ("experiments/execution/keys.py", " or _module_digest(locate(owner))", "",
     f"{TARGETS} -k keyed"),
    # What a sampler returns, and whether it is paid
    ("circuits/circuit.py", "* words > 0", "* words", WRONG_SHOTS),
    ("circuits/circuit.py", 'kind in "ui"', 'kind in "uif"', WRONG_SHOTS),
    ("circuits/circuit.py", "[_checked(*each, sampler) for", "[each[0] for", WRONG_SHOTS),
    ("circuits/circuit.py", "))) != len(requests)", "))) > len(requests)", WRONG_SHOTS),
    ("samplers/qiskit/sampler.py", "not is_free(sampler)", "not is_free(self.delegate)", PAID),
    ("samplers/qiskit/sampler.py", 'getattr(sampler, "paid", None) if', "None if", PAID),
    ("compare/lineup.py", 'checked.sampler.paid and "sampler" in own', "False",
     f"{COMPARE} -k command_refuses"),
    ("compare/library.py", "any(sampler.paid for", "all(sampler.paid for", f"{COMPARE} -k money"),
    # The baseline of a comparison, and the marks of a sweep
    ("compare/lineup.py", '"feasibility_seconds")', '"feasibility_seconds", "rule")',
     f"{COMPARE} -k spares"),
    ("compare/lineup.py", ' and method.stream == "baseline"', "", f"{COMPARE} -k called_uniform"),
    ("experiments/protocol/evaluation.py", "own == (Uniform(), Fresh(), 1, {})",
     "own[:3] == (Uniform(), Fresh(), 1)", f"{COMPARE} -k called_uniform"),
    ("cli/comparison.py", "problem_set(kept, pool)", "problem_set(every, pool)", MARKS),
    ("cli/comparison.py", "problem_set(kept, pool)", "problem_set(kept, None)", MARKS),
    ("cli/sweep_table.py", "+ 1 for run in runs}", "+ 1 for run in runs[:1]}", MARKS),
    ("reporting/cells.py", "len(sets) < 2", "len(sets) < 3", MARKS),
    # Recombination and the yardstick
    ("problems/recombination.py", "graph.weights * products[0]", "graph.weights", RECOMBINATION),
    ("problems/recombination.py", "if 2 * (size :=", "if (size :=", RECOMBINATION),
    ("problems/recombination.py", " and graph.energy(new[0]) <= graph.energy(lines[line])", "",
     RECOMBINATION),
    ("rqaoa/drivers.py", "polish=options.polish", "polish=True", RECOMBINATION),
    ("cli/journals.py", "recombine=False,", "", "commands/test_wide_and_neural.py -k recombin"),
    ("problems/treewidth.py", "graph.weights > 0, -1, 1", "graph.weights > 0, 1, -1", YARDSTICK),
    ("problems/yardstick.py", "proven=False", "proven=True", YARDSTICK),
    ("problems/local_search.py", ', "beta_range": (1 / strong, 10 / weak)', "", YARDSTICK),
    ("problems/local_search.py", '"randomize_order": True, ', "", YARDSTICK),
    ("learning/credit.py", "- sign * ideal[edge]", "+ sign * ideal[edge]", f"{NEURAL} -k regret"),
    ("learning/actor_critic.py", "chances * advantages", "chances * values", f"{NEURAL} -k actors"),
    ("learning/actor_critic.py", "prices.penalty * weights", "prices.penalty", f"{NEURAL} -k show"),
    ("learning/neural.py", 'agent.multipliers == "each"', "False", f"{NEURAL} -k own_multiplier"),
    ("circuits/propagation/correction.py", "+ units * misses", "- units * misses", MODEL),
    ("rqaoa/tally.py", "products * count - leans", "products * count", f"{MODEL} -k lean"),
    (BELIEF, "shares * signs * known.misses", "0 * shares * known.misses", f"{MODEL} -k before"),
    (BELIEF, "noise + unevenness *", "noise + 0 *", f"{MODEL} -k uneven"),
    (BELIEF, "step.own_circuit or ", "", f"{MODEL} -k regression"),
    ("allocators/neural.py", " or step == 0", "", f"{MODEL} -k measures"),
    ("spending/journal.py", 'if "version" not in record', "if True", EARLIER),
    ("samplers/qiskit/calibration.py", "count == 3", "count == 4", f"{REHEARSE} -k swap"),
    ("rehearse/advice.py", ">= LEAST_SURVIVAL", ">= 0", f"{REHEARSE} -k quickest"),
    # Printed problems, and odd content in names and stored files
    ("readers/pauli_text.py", "for a in left for b in right]", "for a in left for b in right[:1]]",
     PRINTED),
    ("readers/pauli_text.py", 'signs[0].count("-") % 2', '"-" in signs[0][:1]', PRINTED),
    ("readers/pauli_text.py", "int(power[1]) - 1", "int(power[1]) - 2", PRINTED),
    ("readers/pauli_text.py", "(is_cuda_q and ", "(False and ", PRINTED),
    ("readers/pauli_text.py", "if not (is_first or ", "if not (True or ", PRINTED),
    ("problems/pauli.py", "if self.letters and other.letters", "if False", PRINTED),
    ("readers/scanner.py", "self.depth += 1", "self.depth += 0", PRINTED),
    ("readers/scanner.py", "self.parts += count", "self.parts += 0", PRINTED),
    ("readers/literals.py", "(commas[-2:-1] or commas[:1]) != commas[:1]", "False", PRINTED),
    ("readers/json_forms.py", '{"data": model, "offset": offset}', '{"data": model}', PRINTED),
    ("readers/statements.py", 'r"# offset: \\1"', '""', PRINTED),
    ("readers/edge_rows.py", "2 * len(cut) > len(names)", "False", PRINTED),
    ("readers/edge_rows.py", "len(rows) > 1 and all(fits)", "False", PRINTED),
    ("readers/meaning.py", '"NFKC"', '"NFC"', PRINTED),
    ("readers/rows.py", " and name[1] not in names", "", PRINTED),
    ("problems/conversions.py", " or len(key) != 2]", "]", PRINTED),
    ("cli/console.py", "printable(cell)", "str(cell)", ODD),
    ("reporting/solution_figure.py", "printable(label)", "str(label)", ODD),
    ("reporting/page.py", "printable_lines(value) if", "value if", ODD),
    ("experiments/analysis/results.py", "printable(v) if", "v if", ODD),
    ("experiments/pools/storage.py", 'finite(entry["optimum"], entry["name"], "optimum")',
     'float(entry["optimum"])', ODD),
    ("allocators/stored.py", "estimator_options=dict, ", "", ODD),
]
# fmt: on


def mutated(file: str, old: str, new: str) -> str:
    source = (REPOSITORY / "shotctl" / file).read_text(encoding="utf-8")
    if source.count(old) != 1:
        sys.exit(f"{file} has {old!r} {source.count(old)} times, not once; update MUTATIONS.")
    return source.replace(old, new)


def tests_pass(tree: Path, tests: str) -> bool:
    line = [sys.executable, "-m", "pytest", "-xq", *f"tests/{tests}".split()]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    options = {"cwd": tree, "env": environment, "capture_output": True, "text": True}
    try:
        ended = subprocess.run(line, timeout=600, **options)
    except subprocess.TimeoutExpired:
        # A fault that loops for ever would not pass unnoticed.
        return False
    # Any other status means that the tests did not run, which catches nothing.
    if ended.returncode not in (0, 1):
        sys.exit(f"{ended.stdout}{ended.stderr}pytest could not run {tests}.")
    return ended.returncode == 0


def survives(file: str, source: str, tests: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        # copytree keeps modification times, and so Numba's cache stays valid.
        for name in COPIED:
            shutil.copytree(REPOSITORY / name, Path(folder, name))
        shutil.copy(REPOSITORY / "pyproject.toml", folder)
        Path(folder, "shotctl", file).write_text(source, encoding="utf-8")
        return tests_pass(Path(folder), tests)


def main(words: list[str]) -> int:
    chosen = [m for m in MUTATIONS if not words or any(word in m[0] + m[1] for word in words)]
    if not chosen:
        sys.exit(f"No mutation matches {words}.")
    sources = [mutated(file, old, new) for file, old, new, _ in chosen]
    # A test that fails anyway would seem to catch everything. This also fills Numba's cache.
    for tests in dict.fromkeys(tests for *_, tests in chosen):
        if not tests_pass(REPOSITORY, tests):
            sys.exit(f"{tests} fails without any mutation.")
    survivors = 0
    for (file, old, new, tests), source in zip(chosen, sources, strict=True):
        survivors += (survived := survives(file, source, tests))
        print(f"{'SURVIVED' if survived else 'caught':8} {file}: {old!r} -> {new!r}", flush=True)
    print(f"{len(chosen) - survivors} caught, {survivors} survived")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
