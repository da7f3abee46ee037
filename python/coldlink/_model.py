"""The model of the learned index, fitted once for many calls."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from . import _native, _options
from ._graph import is_path
from ._held_out import begin_with_probe
from ._help import with_shared_help
from ._options import Needs

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """What `fit` has learnt. It holds no labels, so it can score a later network too. It can be pickled.

    Attributes
    ----------
    kind : str
        The kind of network that it scores: "undirected", "two-mode" or "directed".
    trained_for : str
        The links that it finds: a probe such as "random=0.1", or "later-links".
    uses_times : bool
        Whether it needs the links' times.
    attributes : list of str
        The attributes that it needs. A matrix is called by its width, as in "128 numbers".
    """

    def __init__(self, native: _native.Model) -> None:
        self._native = native
        self.kind, self.trained_for, self.uses_times, self.attributes = native.summary()

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Model:
        """Read a file that `save` or the command ``coldlink fit`` has written."""
        return Model(_native.Model.load(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file, whole or not at all."""
        self._native.save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._native.to_bytes(),)

    def __repr__(self) -> str:
        return f"<coldlink.Model for {self.kind} networks, trained for {self.trained_for}>"


def _restored(content: bytes) -> Model:
    return Model(_native.Model.from_bytes(content))


def given_model(model: Any, train_probe: str | None) -> Model | None:
    """The argument `model`: a model, or its file."""
    if model is not None and train_probe is not None:
        raise ValueError("give `model` or `train_probe`, not both")
    if model is None or isinstance(model, Model):
        return model
    if not is_path(model):
        raise TypeError(f"`model` must be a Model or a path, not {type(model).__name__}")
    return Model.load(model)


def has_learned(indices: Sequence[str]) -> bool:
    return "learned" in (index.strip().lower() for index in indices)


def implied(named: list[str], model: Model | None) -> list[str]:
    """The one index of a call, or none. A model implies "learned"."""
    if model is not None and named and not has_learned(named):
        raise ValueError(f'`model` scores by "learned", not by {named[0]!r}')
    return named if model is None else ["learned"]


def needs_with(needs: Needs, model: Model | None) -> Needs:
    """Has the network loaded as the model's own was."""
    if model is None:
        return needs
    probes = [*needs.probes, "latest" if model.uses_times else "random"]
    return Needs(needs.indices, probes, needs.follows_sides or model.kind == "two-mode")


@with_shared_help
def fit(
    graph: Any,
    train_probe: str | None = None,
    *,
    probe_file: Any = None,
    seed: int = 0,
    **options: Unpack[_options.Options],
) -> Model:
    """Fit the model of the index "learned", to give as `model` to `rank`, `score`, `matrix` or `evaluate`.

    Parameters
    ----------
    graph
        {networks}
    probe_file : table or path, optional
        Links that turned up later, or a later snapshot, in place of `train_probe`. The model learns to
        find those. Links of nodes that `graph` lacks are left out.
    {training}
    {Options}

    Returns
    -------
    Model
        On this network it gives the scores of ``index="learned"``.

    Examples
    --------
    >>> coldlink.fit(coldlink.generate("clustered", nodes=50, links=200))
    <coldlink.Model for undirected networks, trained for random=0.1>
    """
    _options.check(options, _options.Options)
    if train_probe is not None and probe_file is not None:
        raise ValueError("give `train_probe` or `probe_file`, not both")
    learning = _options.learning(train_probe, seed, ["learned"])
    needs = Needs(["learned"], [] if train_probe is None and probe_file is None else learning[:1], True)
    loaded, call, links = begin_with_probe("fit", graph, None, probe_file, options, needs, known_only=True)
    return Model(_native.Model.fit(loaded._native, learning, links, call))
