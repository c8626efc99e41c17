"""GML and GraphML, parsed by NetworkX.

Both are parsed as directed multigraphs. That keeps every edge as it was listed, so repeats and
mirror images meet the same rules as in any other format.
"""

import re
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.terms import shown
from shotctl.readers.attributes import attributed_graph
from shotctl.readers.cells import labels_for
from shotctl.readers.listing import Listing, Source, parsing
from shotctl.readers.statements import with_statements

XML_START = r"\A\s*<(?:\?xml|!|[\w:]+[\s>]*+(?:xmlns|<))"
GML_START = r'(?m)^(?:[^\S\n]*|[^\n#]*"[^\S\n]+)graph\s*\['
_GML_KIND = re.compile(r"\b(?:directed|multigraph)[ \t]+[01]\b")
# NetworkX would read 1e-05 as the number 1 followed by the key e.
_GML_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<=\s)([-+]?\d+)([eE][-+]?\d+)(?=[\s\]])')
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_XML_DIRECTION = re.compile(r"""[ \t](?:edgedefault|directed)\s*=\s*["']\w*["']""")
_XML_GRAPH = re.compile(r"<(?:\w+:)?graph(?=[\s>/])")


def read_gml(source: Source) -> Listing:
    """Read GML. Nodes go by their `label` if each has its own, else by their `id`."""
    import networkx as nx

    text = source.text
    _check_size(text, r"\bnode\s*\[", r"\bedge\s*\[")
    text = re.sub(GML_START, r"\g<0> directed 1 multigraph 1 ", _GML_KIND.sub("", text), count=1)
    text = _GML_BARE_EXPONENT.sub(lambda match: match[1] or f"{match[2]}.0{match[3]}", text)
    with parsing("valid GML"):
        graph = nx.parse_gml(text.split("\n"), label=None)
    names = {node: str(label) for node, label in graph.nodes(data="label", default="")}
    if "" in names.values() or len(set(names.values())) < len(names):
        names = {node: str(node) for node in graph}
    return _listing(graph, names)


def read_graphml(source: Source) -> Listing:
    """Read GraphML. Nodes go by their `id`."""
    import networkx as nx

    if "<!ENTITY" in (text := source.text):
        line = text.count("\n", 0, text.index("<!ENTITY")) + 1
        raise ShotctlError(f"line {line}: XML entities can expand without bound; write them out.")
    text = _XML_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text).lstrip()
    if (count := len(_XML_GRAPH.findall(text))) != 1 or "graphml" not in text:
        kind = "GEXF" if "<gexf" in text else "HTML" if "<html" in text else "XML"
        raise ShotctlError(f"this {kind} is not GraphML of one graph ({count} found); export that.")
    _check_size(text, r"<node\b", r"<edge\b")
    text = _XML_GRAPH.sub(r'\g<0> edgedefault="directed"', _XML_DIRECTION.sub("", text))
    with parsing("valid GraphML"):
        graph = nx.parse_graphml(text, force_multigraph=True)
    return _listing(graph, {node: str(node).strip() for node in graph})


def _check_size(text: str, node_pattern: str, edge_pattern: str) -> None:
    check_nodes(sum(1 for _ in re.finditer(node_pattern, text)), "the graph")
    check_edges(sum(1 for _ in re.finditer(edge_pattern, text)), "the graph")


def _listing(graph: Any, names: dict[Any, str]) -> Listing:
    by_name = labels_for(names.values())
    label = {node: by_name[name] for node, name in names.items()}
    if len(set(label.values())) < len(label):
        label = {node: node for node in names}
    defaults = (graph.graph.pop(key, None) for key in ("node_default", "edge_default"))
    on_nodes, on_edges = (each if isinstance(each, dict) else {} for each in defaults)
    nodes = {label[node]: on_nodes | data for node, data in graph.nodes(data=True)}
    records = [
        (label[u], label[v], on_edges | data, f"edge {shown((label[u], label[v]))}")
        for u, v, data in graph.edges(data=True)
    ]
    return with_statements(attributed_graph(nodes, records), graph.graph, "graph attribute")
