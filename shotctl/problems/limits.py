"""How large a problem may be. Sizes are checked before anything of that size is allocated."""

from shotctl.errors import ShotctlError

MAX_NODES = 100_000
MAX_EDGES = 1_000_000
MAX_FILE_BYTES = 64 * 2**20
MAX_DENSE_ROWS = 2_000

_SPLIT = "solve a subgraph, or each connected component by itself"


def check_nodes(count: int, place: str) -> None:
    """Refuse more than `MAX_NODES` nodes."""
    if count > MAX_NODES:
        raise ShotctlError(f"{place}: {count:,} nodes pass the limit of {MAX_NODES:,}; {_SPLIT}.")


def check_edges(count: int, place: str) -> None:
    """Refuse more than `MAX_EDGES` listed edges or nonzero entries."""
    if count > MAX_EDGES:
        raise ShotctlError(f"{place}: {count:,} edges pass the limit of {MAX_EDGES:,}; {_SPLIT}.")


def check_dense_rows(count: int, place: str) -> None:
    """Refuse a stored dense matrix of more than `MAX_DENSE_ROWS` rows."""
    if count > MAX_DENSE_ROWS:
        raise ShotctlError(
            f"{place}: {count:,} rows pass the limit of {MAX_DENSE_ROWS:,} for a dense matrix; "
            "save an edge list or a sparse matrix."
        )


def check_bytes(count: int) -> None:
    """Refuse a file that holds, or unpacks to, more than `MAX_FILE_BYTES`."""
    if count > MAX_FILE_BYTES:
        raise ShotctlError(
            f"the content passes the limit of {MAX_FILE_BYTES // 2**20} MiB; "
            f"save a plain edge list, or {_SPLIT}."
        )
