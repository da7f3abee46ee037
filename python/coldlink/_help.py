"""The help on arguments that many functions share. It is written once, and put into each docstring."""

from __future__ import annotations

import inspect
from typing import TypeVar

_Documented = TypeVar("_Documented")

_NETWORKS = """\
    The network: a file's path, a `Graph`, a graph of NetworkX or igraph, an adjacency matrix
    (dense, sparse or a frame), or its links as a frame, a dictionary of columns, an array or a
    list of pairs."""

_INDICES = """\
    The indices are "cn", "salton", "jaccard", "sorensen", "hpi", "hdi", "lhn", "pa", "aa", "ra",
    "lambda=X", "lp", "l3" and "cold"; by longer walks "katz", "srw" and "rwr", each also as "katz=0.01"
    and the like; and by weights "wcn", "waa" and "wra". "learned" fits a model to the network, and gives
    the probability that a pair is a missing link."""

_TRAINING = """\
train_probe : str, default "random=0.1"
    The links that "learned" is trained to find, and takes to be missing: a probe such as "cold".
seed : int, default 0
    Decides its random choices."""

_MODEL = """\
model : Model or path, optional
    Score by this model, which `fit` has made. It implies the index "learned"."""

_WITHIN = """\
within : "sources" or "targets", optional
    Compare the nodes inside that side of a two-mode network, such as users with users, by their common
    neighbours. It implies ``two_mode=True``, and the default index is "ra"."""

_PROBES = """\
    A probe is a way to hold out links: "random=F", "acquaintance=F", "walk=F" or "path=F" for the
    share F of them, "group=I" for half of the I-th popularity group, "cold" for "group=1",
    by time "latest=F" and "after=TIME", or "new-nodes=F" for all links of the share F of the nodes."""

_RUNNING = """\
backend : str, default "auto"
    Where scores are computed: "auto", "gpu", "gpu-dense", "gpu-sparse", "cpu", "cpu-dense" or
    "cpu-sparse". All give the same result.
device : int or str, optional
    A GPU, by its number in `devices` or a part of its name.
threads : int, optional
    The number of threads. By default there is one for each core.
memory : int or str, optional
    The memory budget, in bytes or as in "512M". By default it is three quarters of what is
    available. A job that cannot fit raises `MemoryError`.
verify : bool, default False
    Compute the result again by another method, and raise `RuntimeError` if the two differ.
progress : bool, optional
    Whether to show a progress bar. By default a call shows one after a second, on a terminal
    or in a notebook."""

_LOADING = """\
giant : bool, default False
    Keep only the largest connected component.
skip_unknown : bool, default False
    Leave out the labels in `nodes`, `targets` or `pairs` that the network lacks, with a warning.
input_format : str, optional
    A file's format, such as "edgelist" or "gml", where its content does not tell. For an array
    or a frame, "edgelist" (a link a row) or "matrix" (an adjacency matrix).
columns : pair of str or int, optional
    The columns of a link's two ends, by name or by number from 1.
header : bool, optional
    Whether a file's first row names its columns. By default its content tells.
min_weight : float, optional
    Keep only the links of at least this weight.
weight_column : str or int, optional
    The column or attribute that holds the weight.
member : str, optional
    The sheet of a workbook, the variable or array, or the file in an archive.
two_mode : bool, optional
    Whether the two ends are separate sets of nodes, such as users and items, even where their labels
    coincide. By default they are for a rectangular matrix, and if a file or a frame declares two sides
    that share a label. Other declared sides are kept in `rank`, `stats`, `split`, `evaluate` and `study`,
    if the index allows it.
one_mode : bool, default False
    Short for ``two_mode=False``.
directed : bool, default False
    A link goes from its first end to its second.
weighted : bool, default False
    Keep the weights, in a `Graph` or a `split`. A call that names a weighted index does so anyway.
timed : bool, default False
    Keep the times, in a `Graph`. A call that names a probe by time does so anyway.
time_column : str or int, optional
    The column or attribute that holds the time, where neither its name nor its type tells.
attributes : table, matrix, path or True, or a list of those, optional
    What is known of the nodes, for the index "learned": a frame with their labels in its index or in a
    column, a dictionary by node, or an array or sparse matrix whose row i is the node i. True takes those
    of a NetworkX or igraph graph. Nodes that only the attributes name join without links.
target_attributes : optional
    The same for the second side of a two-mode network."""

_SPLITTING = """\
seed : int, default 0
    Decides every random choice.
groups : int, default 10
    The number of groups into which links are sorted by popularity, (kx - 1)(ky - 1), where kx
    and ky are the degrees of their ends.
allow_disconnect : bool, default False
    Let "random" and "group" hold out links whose loss splits a component.
packets : int, default 1
    The packets that must cross a link before "path" sees it.
starts : int, default 1
    The nodes that "snowball" starts from."""

_PARTS = {
    "{networks}": _NETWORKS,
    "{indices}": _INDICES,
    "{probes}": _PROBES,
    "{within}": _WITHIN,
    "{model}": _MODEL,
    "{training}": _TRAINING,
    "{RunOptions}": _RUNNING,
    "{Options}": f"{_LOADING}\n{_RUNNING}",
    "{SplitOptions}": f"{_SPLITTING}\n{_LOADING}\n{_RUNNING}",
}


def with_shared_help(documented: _Documented) -> _Documented:
    """Replaces each line of a docstring that is a name in braces with that part of the help."""
    lines = inspect.cleandoc(documented.__doc__ or "").splitlines()
    documented.__doc__ = "\n".join(_PARTS.get(line.strip(), line) for line in lines)
    return documented
