"""The known links that look least like links."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _native, _options
from ._graph import begin
from ._help import with_shared_help
from ._ranking import ranking_table
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@with_shared_help
def spurious(
    graph: Any,
    index: str = "learned",
    *,
    top: int | None = None,
    all: bool = False,
    explain: bool = False,
    train_probe: str | None = None,
    seed: int = 0,
    **options: Unpack[_options.Options],
) -> Table:
    """Rank the links by their scores in the network that lacks them, with the least likely first.

    The only link of a node cannot be judged, since nothing is left to score it by.

    Parameters
    ----------
    graph
        {networks}
    index : str, default "learned"
        The formula that scores a link. "learned" hides the links a tenth at a time.
        {indices}
    top : int, default 100
        List so many links. Give only one of `top` and `all`.
    all : bool, default False
        List every link.
    explain : bool, default False
        Add the columns ``source-degree``, ``target-degree``, ``common`` and ``via``, as `rank` does. The
        link itself is not counted.
    {training}
    {Options}

    Returns
    -------
    Table
        The columns ``source``, ``target`` and ``score``. Equal scores go in label order.

    Examples
    --------
    >>> links = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]
    >>> coldlink.spurious(links, "jaccard", top=2)
    source  target  score
         3       4    0.0
         1       3    0.5
    """
    if all and top is not None:
        raise ValueError("give only one of `top` and `all`")
    count = None if all else _options.count("top", 100 if top is None else top, 64)
    named = [_options.one_name("index", index)]
    learning = _options.learning(train_probe, seed, named)
    loaded, call = begin(
        "spurious", graph, options, _options.Options, _options.Needs(named, learning[:1], True)
    )
    ranking = _native.spurious(loaded._native, index, learning, count, call)
    return ranking_table(loaded, ranking, index if explain else None, call)._noted(call.messages())
