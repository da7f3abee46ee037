"""Scores without a ranking: of given pairs, and of all pairs as a matrix."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _attributes, _native, _options
from ._help import with_shared_help
from ._model import Model, given_model, has_learned, implied, needs_with
from ._options import Needs
from ._table import Table
from ._within import Scope

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Matrix(NamedTuple):
    """The score of every pair, and the labels: one array for rows and columns, or a pair of arrays."""

    scores: NDArray[Any]
    labels: NDArray[Any] | tuple[NDArray[Any], NDArray[Any]]


@with_shared_help
def score(
    graph: Any,
    pairs: Any,
    index: str | Iterable[str] | None = None,
    *,
    features: bool = False,
    within: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    train_probe: str | None = None,
    seed: int = 0,
    **options: Unpack[_options.Options],
) -> Table:
    """Score given pairs of nodes, linked or not.

    Parameters
    ----------
    graph
        {networks}
    pairs : table or path
        The pairs, as a frame, a dictionary of columns, an array, a list or a file.
    index : str or list of str, default "ra", or "l3" for a two-mode network
        The formulas that score a pair, as a list or as in "cn,ra".
        {indices}
    features : bool, default False
        Add a column for each feature of the learned index.
    {within}
    {model}
    {training}
    {Options}

    Returns
    -------
    Table
        The columns ``source`` and ``target`` in the order given, and one for each index.

    Examples
    --------
    >>> links = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "di"), ("cy", "di"), ("di", "ed")]
    >>> coldlink.score(links, [("ann", "di"), ("ann", "ed")], ["cn", "pa"])
    source  target  cn  pa
    ann     di       2   6
    ann     ed       0   2
    """
    indices = [] if index is None else _options.names("index", index)
    if features and within is not None:
        raise ValueError("give `features` or `within`, not both")
    model = given_model(model, train_probe)
    is_implied = model is not None or (features and _attributes.are_given(options))
    indices += ["learned"] if is_implied and not has_learned(indices) else []
    learning = _options.learning(train_probe, seed, ["learned"] if features else indices, model)
    scope = Scope(
        "score",
        graph,
        options,
        needs_with(Needs(indices, [] if train_probe is None else learning[:1]), model),
        within,
    )
    loaded, call, indices = (
        scope.graph,
        scope.call,
        [scope.index()] if index is None and model is None else indices,
    )
    numbers, described = scope.pairs(pairs), {}
    if features:
        model = model or Model(_native.Model.fit(loaded._native, learning, None, call))
        learning, columns = (*learning[:2], model), model._native.features(loaded._native, numbers, call)
        described = {f"{name}-feature" if name in indices else name: values for name, values in columns}
    scores = dict(
        zip(indices, _native.score(loaded._native, numbers, indices, learning, within, call), strict=True)
    )
    return Table(loaded._ends(*numbers.T) | scores | described)._noted(call.messages())


def _is_single(dtype: DTypeLike) -> bool:
    """Whether this asks for single precision. The command line's names count bits, and NumPy's bytes."""
    spelled = {"f32": "float32", "f64": "float64"}.get(dtype, dtype) if isinstance(dtype, str) else dtype
    try:
        return ["float64", "float32"].index(np.dtype(spelled).name) == 1
    except (TypeError, ValueError):
        raise ValueError(f"`dtype` must be float64 or float32, not {dtype!r}") from None


@with_shared_help
def matrix(
    graph: Any,
    index: str | None = None,
    *,
    lambda_: float | None = None,
    nodes: Any = None,
    targets: Any = None,
    dtype: DTypeLike = "float64",
    within: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    train_probe: str | None = None,
    seed: int = 0,
    **options: Unpack[_options.Options],
) -> Matrix:
    """Score every pair of nodes, linked or not, as an array.

    Parameters
    ----------
    graph
        {networks}
    index : str, default "ra", or "l3" for a two-mode network
        The formula that scores a pair.
        {indices}
    lambda_ : float, optional
        Short for ``index="lambda=X"``.
    nodes : iterable of labels, or a path, optional
        Only the rows of these nodes.
    targets : iterable of labels, or a path, optional
        Only the columns of these nodes.
    dtype : default "float64"
        "float32" or "f32" halves the array, which must fit the memory budget.
    {within}
    {model}
    {training}
    {Options}

    Returns
    -------
    Matrix
        The named tuple ``(scores, labels)``. Rows and columns go as the labels do, and a node scores 0
        with itself. For a two-mode network, or with `nodes` or `targets`, ``labels`` is a pair: those
        of the rows, and those of the columns.

    Examples
    --------
    >>> scores, labels = coldlink.matrix([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], "cn")
    >>> labels.tolist(), scores[0].tolist()
    (['a', 'b', 'c', 'd'], [0.0, 1.0, 1.0, 1.0])
    """
    model = given_model(model, train_probe)
    named, is_single = implied(_options.named_index(index, lambda_), model), _is_single(dtype)
    learning = _options.learning(train_probe, seed, named, model)
    scope = Scope(
        "matrix",
        graph,
        options,
        needs_with(Needs(named, _options.train_probes(train_probe, named)), model),
        within,
    )
    loaded, lists = scope.graph, [scope.nodes(nodes, "nodes"), scope.nodes(targets, "targets")]
    rows, columns = (
        loaded._labels[sorted(set(scope.side(bool(side)) if own is None else own))]
        for side, own in enumerate(lists)
    )
    scores = _native.matrix(loaded._native, lists, scope.index(), learning, within, is_single, scope.call)
    is_square = lists == [None, None] and (within is not None or loaded.kind != "two-mode")
    return Matrix(scores.reshape(len(rows), len(columns)), rows if is_square else (rows, columns))
