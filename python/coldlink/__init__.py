"""Find a network's missing links, and tell how far to trust the ranking.

The functions have the names, defaults and results of the ``coldlink`` command. Each takes a network as a
path, a graph of NetworkX or igraph, a matrix, a table of links or a `Graph`. Most return a `Table`: a
dictionary of NumPy columns.

>>> import coldlink
>>> links = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ed")]
>>> coldlink.rank(links, "cn", top=1)
source  target  score
ann     di          2
"""

from ._curves import Curves
from ._evaluation import Evaluation, Split, Tuning, evaluate, split, tune
from ._graph import Graph
from ._model import Model, fit
from ._native import __version__
from ._ranking import rank, rank_batches
from ._scores import Matrix, matrix, score
from ._spurious import spurious
from ._study import Study, study
from ._table import Table
from ._tools import devices, generate, stats
from ._warnings import (
    BackendWarning,
    ColdlinkWarning,
    EvaluationWarning,
    InputWarning,
    NetworkWarning,
    ProbeWarning,
)

__all__ = [
    "BackendWarning",
    "ColdlinkWarning",
    "Curves",
    "Evaluation",
    "EvaluationWarning",
    "Graph",
    "InputWarning",
    "Matrix",
    "Model",
    "NetworkWarning",
    "ProbeWarning",
    "Split",
    "Study",
    "Table",
    "Tuning",
    "__version__",
    "devices",
    "evaluate",
    "fit",
    "generate",
    "matrix",
    "rank",
    "rank_batches",
    "score",
    "split",
    "spurious",
    "stats",
    "study",
    "tune",
]
