"""CPLEX LP files of 0/1 variables and linear constraints, parsed by dimod."""

import re

from shotctl.errors import ShotctlError
from shotctl.problems.constrained.libraries import model_parts
from shotctl.problems.constrained.solver import library_prints_on_stderr
from shotctl.problems.limits import check_edges
from shotctl.problems.terms import Terms
from shotctl.readers.listing import Layout, Listing, Source, parsing

_GOAL = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?\s", re.I)
_SECTION = re.compile(r"^[ \t]*(?:subject to|bounds|binary|binaries|end)[ \t]*$", re.I | re.M)
_COMMENT = re.compile(r"\\\*(?:[^*]|\*(?!\\)){0,1000}+\*\\|\\.*")
# A number, or a name with any indices, as in x[0,1].
_TOKEN = re.compile(
    r"[\d.]+(?:[eE][-+]?\d+)?|([^\s\d.+\-*/^:<>=\[\]](?:[^\s+\-*^:<>=\[\]]|\[[^\s\[\]]*\])*)"
)
_UNSUPPORTED = {
    r"\bS[12]\s*::": "a special ordered set",
    r"->": "an indicator constraint",
    r"^\s*general constraints\s*$": "general constraints",
    r"^\s*semi\S*\s*\n(?!\s*(?:end|sos|bin\w*|gen\w*)\s*$)": "semi-continuous variables",
    r"\^\s*[3-9]|\*[^-+\]]*\*": "a higher-order term",
}
_SPELLINGS = {r"=<|<(?!=)": "<=", r"=>|>(?!=)": ">=", r"(?im)^\s*lazy constraints\s*$": ""}


def is_lp(source: Source) -> bool:
    """Whether the text opens with a goal, and has one of the sections that follow it."""
    return bool(_SECTION.search(source.text) and _GOAL.match(_COMMENT.sub("", source.text)))


def read_lp(source: Source) -> Listing:
    """Read the objective as a QUBO, with any constraints."""
    import dimod

    if not (goal := _GOAL.match(text := _COMMENT.sub("", source.text))):
        raise ShotctlError("this is not valid CPLEX LP; begin it with Minimize or Maximize.")
    check_edges(text.count("*"), "the objective")
    aliases: dict[str, str] = {}

    def plain(token: re.Match[str]) -> str:
        """dimod stops at an index or an accent, and takes the start of "inflow" for infinity."""
        is_odd = token[1] and re.search(r"(?i)[^!-~]|[\[/]|^(nan|inf(?!(inity)?$))", token[1])
        return aliases.setdefault(token[1], f" _alias#{len(aliases)}") if is_odd else token[0]

    text = _TOKEN.sub(plain, text[goal.end() :])
    for pattern, what in _UNSUPPORTED.items():
        if re.search(pattern, text, re.I | re.M):
            raise ShotctlError(
                f"the LP file has {what}, which is not supported; write it with binary variables "
                "and linear constraints."
            )
    for spelling, standard in _SPELLINGS.items():
        text = re.sub(spelling, standard, text)
    names = {alias.strip(): name for name, alias in aliases.items()}
    with parsing("valid CPLEX LP"), library_prints_on_stderr():
        # Told to maximise, dimod would negate the objective.
        model = dimod.lp.loads(f"min\n{text}\n")
    model.relabel_variables({v: names[v] for v in model.variables if v in names})
    model.relabel_constraints({c: names[c] for c in model.constraints if c in names})
    qubo, constraints = model_parts(model)
    terms = Terms(qubo.variables, qubo.entries, [], qubo.constant)
    return Listing(Layout.TERMS, terms, "BINARY", goal[1].lower() == "max", constraints)
