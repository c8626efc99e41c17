"""The table of text formats, and of those that are known but not read."""

import re
from collections.abc import Callable
from typing import NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.terms import shown
from shotctl.readers import arrays, dimacs, graph6, lp, markup, metis, pajek, pauli_text, qubo_lists
from shotctl.readers.json_forms import JSON_START, is_printed_data, read_json
from shotctl.readers.listing import Listing, Source
from shotctl.readers.literals import COMMENT_LINE
from shotctl.readers.tables import read_table

# A comment from #, % or //, spelled with one leading set, which is quicker to search for.
_COMMENT = r"[#%/](?:(?<!/)|/).*"


class Format(NamedTuple):
    """A format's name, its signature and its reader."""

    name: str
    # The values of `format=` that allow this reader. The last one allowed needs no signature.
    options: tuple[str, ...]
    signature: str | Callable[[Source], object]  # a pattern for the text's start, or a test
    read: Callable[[Source], Listing]
    comment: str | None = _COMMENT
    holds_several: bool = False


_LISTS = ("edgelist", "rudy", "csv")
_TABLES = (*_LISTS, "matrix")
_PAULIS = ("pauli", *pauli_text.ORDERS)
_DATA = ("json", "edgelist", "matrix", *_PAULIS)
_DIMACS_COMMENT = rf"(?<!.)\s?c\s.*|{_COMMENT}"
# The first signature that matches wins. Only a delimited table has none.
READERS = (
    Format("Matrix Market", _TABLES, arrays.BANNER, arrays.read_matrix_market),
    Format("JSON or Python", _DATA, JSON_START, read_json, COMMENT_LINE),
    Format("GraphML", ("graphml",), markup.XML_START, markup.read_graphml, None),
    Format("GML", ("gml",), markup.GML_START, markup.read_gml, None),
    Format("CPLEX LP", ("lp",), lp.is_lp, lp.read_lp, None),
    Format("DIMACS", ("dimacs",), dimacs.SIGNATURE, dimacs.read_dimacs, _DIMACS_COMMENT),
    Format("Pajek", ("pajek",), r"(?im)^[ \t]*\*vertices\s", pajek.read_pajek),
    Format("graph6", ("graph6",), graph6.is_graph6, graph6.read_graph6, None, holds_several=True),
    Format("Python", _DATA, is_printed_data, read_json, COMMENT_LINE),
    Format("Pauli strings", _PAULIS, pauli_text.is_pauli, pauli_text.read_pauli),
    Format("dimod COO", _LISTS, qubo_lists.is_coo, qubo_lists.read_coo),
    Format("QOBLIB .qs", _LISTS, qubo_lists.is_qs, qubo_lists.read_qs),
    Format("OR-Library", ("rudy",), qubo_lists.is_orlib, qubo_lists.read_orlib, holds_several=True),
    Format("METIS", ("metis",), metis.is_metis, metis.read_metis),
    Format("", _TABLES, "", read_table),
)

_UNREAD_TEXT = {
    "Graphviz DOT": r"^(?:strict )?(?:di)?graph\b[^\n{]*\n?\{(?!\}|')",
    "MPS": r"^ROWS\s*\n\s+[NLGE]\s",
    "QPLIB": r"^[LDCQ][CBMIG][NBLDCQ]\b.*\n(?:\s*+[!%#].*)*+\s*+(?i:m(?:in|ax)imi[sz]e)",
    "lp_solve LP": r"^ *m(?:in|ax)(?:imi[sz]e)?:[^;]*;\s*$",
    "OPB": r"^\* #variable=",
    "TSPLIB": r"^ *(?:NODE_COORD|EDGE_WEIGHT)_SECTION",
    "SteinLib STP": r"^33D32945",
    "LEDA": r"^LEDA\.GRAPH",
    "UCINET DL": r"^(?:dl|DL)\s+[nN]\s*=",
    "Trivial Graph Format": r"\A(?:\d+ +[^\d\s].*\n)+#\n\d+ \d+",
    "a NetworkX adjacency list": r"\A#.*\n# GMT .*\n# .*\n",
    "OpenQASM": r"^OPENQASM \d",
}
UNREAD_BINARY = {
    "a pickle that could run code": r"\A\x80[\x02-\x05]",
    "a dimod binary model": r"\ADIMOD[A-Z]{2,3}[\0-\x09]",
    "a Qiskit QPY circuit": r"\AQISKIT[\0-\x1f]",
    "a MATLAB file": r"\AMATLAB \d\.\d MAT-file",
    "HDF5": r"\A\x89HDF",
    "Parquet": r"\APAR1\x15",
    "Arrow": r"\AARROW1\0",
    "R data": r"\A(?:RDX\d\n)?X\n\0",
    "an Excel 97 workbook": r"\A\xd0\xcf\x11\xe0",
    "a Zstandard archive": r"\A\x28\xb5\x2f\xfd",
    "a 7-Zip archive": r"\A7z\xbc\xaf",
    "a tar archive": r"\A[\s\S]{257}ustar[ \0]",
    "PDF": r"\A%PDF-",
}
# Too weak to refuse a file by, these explain why no reader could take it.
UNREAD_LOOKS = {
    "bqpjson": r'"(?:variable_domain|quadratic_terms)"\s*:',
    "a sparse matrix by row, col and data": r"""["'](?:col(?:umn)?s?|indptr)["']\s*:\s*\[""",
    "a sum with terms of three spins or more": r"""\((?:[^(),\n]+,){2,}[^(),\n]+\)["']?\s*:""",
    "a print that leaves entries out": r"[\d.,] \.\.\.[, ]|^<\w[\w ]* sparse (?:array|matrix)",
    "a formula in named variables": r"[-+] *(?:[\d.]+[* ])?[a-z][\w\[\]]* ?\* ?[a-z]",
    "a program": r"^(?:import \w|from [\w.]+ import |def \w+\()",
    "prose": r"\A(?![\s\S]*(?:\d *$|[{\[]))[\s\S]*?^(?:[^\W\d]+,? ){5}",
    "YAML": r"^\w+: *\n\s*- ",
}
_SIGNATURE_LENGTH = 100_000


def format_of(source: Source) -> Format:
    """The format that `source.format` names, or else the first whose signature the text has."""
    named = None if source.has_diagonal else source.format
    if named is None:
        refuse_any(_UNREAD_TEXT, source.text)
    *others, last = (each for each in READERS if named is None or named in each.options)
    start = source.text[:_SIGNATURE_LENGTH]
    for each in others:
        if test(source) if callable(test := each.signature) else re.search(test, start):
            return each
    return last


def refuse_any(signatures: dict[str, str], text: str) -> None:
    """Name the first of these forms that the text has."""
    for name, signature in signatures.items():
        if match := re.search(signature, text[:_SIGNATURE_LENGTH], re.MULTILINE):
            cause = f"this seems to be {name} (it has {shown(match[0])}), which is not read"
            remedy = "unpack it" if "archive" in name else "save a whole edge list or matrix"
            raise ShotctlError(f"{cause}; {remedy}.")
