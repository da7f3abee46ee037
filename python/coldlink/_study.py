"""All experiments on one or more networks, as tables, figures and a page."""

from __future__ import annotations

import html
import math
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _attributes, _native, _options
from ._call import Call
from ._columns import is_from
from ._graph import Graph, is_path, load
from ._help import with_shared_help
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PAGE = "index.html"
#: The columns of a study's tables that hold counts.
_COUNTS = ("runs", "links")


def save_files(files: Mapping[str, str], directory: str | os.PathLike[str]) -> None:
    """Earlier files are replaced only once all new ones are whole."""
    Path(directory).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".coldlink-", dir=directory) as unfinished:
        for name, text in files.items():
            Path(unfinished, name).write_bytes(text.encode())
        for name in files:
            Path(unfinished, name).replace(Path(directory, name))


@dataclass(frozen=True, repr=False)
class Study:
    """What `study` found. A notebook shows its page.

    Attributes
    ----------
    tables : dict of str to Table
        Each table by the name of its file without the ending, such as "table4" or "best-lambdas".
    files : dict of str to str
        The text of each file that `save` writes: the page "index.html", the figures and the tables.
    """

    tables: dict[str, Table]
    files: dict[str, str]

    def save(self, directory: str | os.PathLike[str]) -> Path:
        """Write all files into a directory, and return the path of the page."""
        save_files(self.files, directory)
        return Path(directory, _PAGE)

    def __repr__(self) -> str:
        return f"<coldlink.Study with the tables {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style from the notebook's.
        style = "width: 100%; height: 42em; border: 0"
        return (
            f'<div><iframe sandbox style="{style}" srcdoc="{html.escape(self.files[_PAGE])}"></iframe></div>'
        )


def _is_network(source: Any) -> bool:
    """Whether this is a whole network, and not one link or one column of a network."""
    is_graph = isinstance(source, Graph) or is_from(source, "networkx") or is_from(source, "igraph")
    is_table = isinstance(source, Mapping) or len(getattr(source, "shape", ())) == 2
    has_rows = isinstance(source, list) and len(source) > 3 and isinstance(source[0], tuple | list)
    return is_path(source) or is_graph or is_table or has_rows


def _named(graphs: Any) -> list[tuple[str, Any]]:
    if isinstance(graphs, dict) and graphs and all(map(_is_network, graphs.values())):
        return [(str(name), source) for name, source in graphs.items()]
    is_several = isinstance(graphs, list | tuple) and all(map(_is_network, graphs))
    if not (sources := list(graphs) if is_several else [graphs]):
        raise ValueError("give at least one network")
    of_paths = iter(_native.network_names([source for source in sources if is_path(source)]))
    return [
        (next(of_paths) if is_path(source) else f"network {number}" if is_several else "network", source)
        for number, source in enumerate(sources, 1)
    ]


def sheet_table(names: list[str], rows: list[tuple[list[str], list[float | None]]]) -> Table:
    cells = [[*texts, *(math.nan if number is None else number for number in row)] for texts, row in rows]
    table = Table._of_rows(names, cells)
    table.update({name: table[name].astype("int64") for name in _COUNTS if name in table})
    return table


@with_shared_help
def study(
    graphs: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    runs: int = 100,
    **options: Unpack[_options.SplitOptions],
) -> Study:
    """Run all experiments, and say which index to trust for which links.

    Parameters
    ----------
    graphs
        {networks}
        Several networks come as a list, or as a dictionary from their names.
    output : path, optional
        A directory to save the page, the figures and the tables in.
    runs : int, default 100
        The number of splits behind each value.
    {SplitOptions}

    Returns
    -------
    Study
        Its ``tables`` and ``files``. A notebook shows its page.

    Examples
    --------
    >>> found = coldlink.study({"mine": coldlink.generate("clustered", nodes=100, links=500)}, runs=2)
    >>> list(found.tables["best-lambdas"])
    ['network', 'probe', 'lambda', 'plateau-from', 'plateau-to']
    """
    _options.check(options, _options.SplitOptions)
    runs, splitting, call = _options.count("runs", runs), _options.splitting(options), Call("study", options)
    sources = _named(graphs)
    if len(sources) > 1 and _attributes.are_given(options):
        raise ValueError("attributes describe the nodes of one network: give each a `Graph` with its own")
    networks = [
        (name, load(source, options, _options.Needs(follows_sides=True), call)._native)
        for name, source in sources
    ]
    if output is not None:
        # A directory that cannot be made is better found before the work than after it.
        Path(output).mkdir(parents=True, exist_ok=True)
    given = ", ".join(repr(os.fspath(source)) if is_path(source) else f"<{name}>" for name, source in sources)
    unshown = [name for name in _attributes.KEYWORDS if name in options and not is_path(options.get(name))]
    shown = {name: repr(value) for name, value in {"runs": runs, **options}.items()}
    keywords = "".join(f", {name}={f'<{name}>' if name in unshown else text}" for name, text in shown.items())
    command = f"coldlink.study({given if len(sources) == 1 else f'[{given}]'}{keywords})"
    files, tables = _native.study(networks, runs, splitting, command, call)
    found = Study({Path(file).stem: sheet_table(names, rows) for file, names, rows in tables}, dict(files))
    if output is not None:
        found.save(output)
    return found
