"""Calls that may keep to one side of a two-mode network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native, _options
from ._graph import Graph, NodePairs, begin
from ._options import Needs

_WEIGHTED = ("wcn", "waa", "wra")


class Scope:
    """A call's graph, and the nodes that its lists may name: under ``within``, those of the one side."""

    def __init__(
        self, name: str, source: Any, options: Mapping[str, Any], needs: Needs, within: str | None
    ) -> None:
        self.within = None if within is None else _options.one_name("within", within)
        self._named = needs.indices
        if within is not None:
            if options.get("one_mode") or options.get("two_mode") is False or options.get("directed"):
                raise ValueError(
                    "`within` picks a side of a two-mode network: leave out `one_mode` and `directed`"
                )
            if not isinstance(source, Graph):
                is_weighted = any(index.strip().lower() in _WEIGHTED for index in needs.indices)
                options = {"weighted": is_weighted, **options, "two_mode": True}
            needs = Needs()
        self.graph, self.call = begin(name, source, options, _options.Options, needs)
        self._known, self._first = self.graph, 0
        if self.within is not None:
            side, self._first = _native.side_alone(self.graph._native, self.within, self.call)
            self._known = self.graph._with_native(side)

    def index(self) -> str:
        """The index that the call named, or else the usual one."""
        if self._named:
            return self._named[0]
        return self._known._native.default_index(self.call)

    def nodes(self, nodes: Any, name: str) -> list[int] | None:
        found = self._known._nodes(nodes, name, self.call)
        return None if found is None else [self._first + node for node in found]

    def side(self, are_targets: bool) -> range:
        """The nodes that can be a pair's source, or its target."""
        side = self._known._side(are_targets)
        return range(self._first + side.start, self._first + side.stop)

    def pairs(self, pairs: Any) -> NodePairs:
        return self._known._pairs(pairs, self.call) + np.uint32(self._first)

    def excluded(self, pairs: Any) -> NodePairs | None:
        return None if pairs is None else self._known._excluded(pairs, self.call) + np.uint32(self._first)
