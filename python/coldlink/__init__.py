"""Find a network's missing links, and tell how far to trust the ranking.

The functions have the names, defaults and results of the ``coldlink`` command. They take a path, a
NetworkX or igraph graph, a SciPy sparse matrix, a NumPy edge array, a pandas frame or a `Graph`, and
return columns that ``pandas.DataFrame`` accepts.
"""

from ._evaluation import Split, Tuning, evaluate, split, tune
from ._graph import Graph
from ._native import __version__
from ._ranking import rank, score

__all__ = ["Graph", "Split", "Tuning", "__version__", "evaluate", "rank", "score", "split", "tune"]
