import pickle
from functools import partial
from pathlib import Path

import coldlink
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from conftest import rows

EXAMPLES = Path(__file__).parents[2] / "examples"
LINKS, STAFF = EXAMPLES / "colleagues.csv", EXAMPLES / "staff.csv"
NEW = {"train_probe": "new-nodes", "nodes": ["Yara", "Zeno"], "per_node": 3}


def partners(graph, attributes=None, **keywords):
    return rows(coldlink.rank(graph, "learned", attributes=attributes, **(NEW | keywords)))


def test_every_form_of_a_table_gives_the_ranking_of_its_file(tmp_path):
    model = coldlink.fit(LINKS, "new-nodes", attributes=STAFF)
    ranked = partial(partners, model=model, train_probe=None)
    expected, staff = ranked(LINKS, STAFF), pd.read_csv(STAFF)
    fields = dict(zip(staff.name, staff.field, strict=True))
    assert all(fields[new] == fields[partner] for new, partner, _ in expected)
    listed = staff.assign(topics=staff.topics.str.split("|"))
    by_node = listed.set_index("name").to_dict("index")
    staff.to_parquet(tmp_path / "staff.parquet")
    forms = [staff, listed.set_index("name"), pl.from_pandas(listed), pa.table(staff), staff.to_dict("list")]
    for form in [*forms, by_node, tmp_path / "staff.parquet", [staff.iloc[:, :3], staff.iloc[:, [0, 3, 4]]]]:
        assert ranked(LINKS, form) == expected
    network = nx.from_pandas_edgelist(pd.read_csv(LINKS))
    network.add_nodes_from(by_node.items())
    assert ranked(network, True) == expected
    assert ranked(igraph.Graph.from_networkx(network, vertex_attr_hashable="name"), True) == expected
    graph = coldlink.Graph(LINKS, attributes=staff)
    assert ranked(pickle.loads(pickle.dumps(graph))) == expected
    assert f"both have field={fields['Yara']}" in ranked(graph, explain=True)[0][-1]


def test_row_i_of_a_matrix_is_the_node_i(tmp_path):
    groups, random = np.arange(61) % 4, np.random.default_rng(0)
    links = [(x, y) for x in range(60) for y in range(x) if groups[x] == groups[y] and random.random() < 0.4]
    counts = (random.random((61, 24)) < 0.8) * (np.arange(24) % 4 == groups[:, None])
    np.save(tmp_path / "dense.npy", counts)
    sp.save_npz(tmp_path / "sparse.npz", sp.csc_array(counts))
    expected = partners(links, counts, nodes=[60])
    assert [(new, groups[int(partner)]) for new, partner, _ in expected] == [(60, 0)] * 3
    vectors = dict(enumerate(counts.astype(float)))
    for form in [sp.csr_array(counts), pd.DataFrame(counts * 1), vectors, *tmp_path.iterdir()]:
        assert partners(links, form, nodes=[60]) == expected


def test_a_model_names_its_attributes_and_other_indices_refuse_them():
    model = coldlink.fit(LINKS, "new-nodes", attributes=STAFF)
    assert sorted(model.attributes) == ["campus", "field", "joined", "topics"]
    assert partners(LINKS, STAFF, model=model, train_probe=None) == partners(LINKS, STAFF)
    assert "field_gap" in coldlink.score(LINKS, [("Ada", "Yara")], features=True, attributes=STAFF)
    tested = coldlink.evaluate(LINKS, "new-nodes", index=["learned", "ra"], runs=2, attributes=STAFF)
    assert tested["mean"][0] > 0.75 and tested["mean"][1] == 0.5
    with pytest.warns(coldlink.ColdlinkWarning, match="2 nodes without links"):
        partners(LINKS, STAFF, train_probe=None)
    for words, call in [
        (
            '"topics"',
            lambda: coldlink.rank(LINKS, model=model, attributes=pd.read_csv(STAFF).drop(columns="topics")),
        ),
        ("no other index", lambda: coldlink.rank(LINKS, "ra", attributes=STAFF)),
        ("NetworkX", lambda: coldlink.rank(LINKS, "learned", attributes=True)),
        ("Row i|none of", lambda: coldlink.rank(LINKS, "learned", attributes=np.eye(50))),
        ("seed", lambda: coldlink.rank(LINKS, model=model, attributes=STAFF, seed=1)),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
