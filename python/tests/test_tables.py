"""A table is one network, whether it comes as CSV, Parquet, Arrow or a frame."""

import uuid
from decimal import Decimal

import coldlink
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore::coldlink.NetworkWarning")

NAMES = [("cited", "citing"), ("item_id", "user_id"), ("to", "from"), ("p", "q"), ("gene_b", "gene_a")]


def network(source, **options):
    graph = coldlink.Graph(source, **options)
    return (
        graph.kind,
        list(map(str, graph.nodes)),
        [list(map(str, column)) for column in graph.links.values()],
    )


def outcome(source, **options):
    try:
        return network(source, **options)
    except ValueError:
        return "refused"


def random_table(random):
    rows = int(random.choice([30, 300, 1500]))
    ends, spell = random.integers(40, size=(2, rows)), random.choice([int, "n{}".format])
    columns = {name: list(map(spell, end)) for name, end in zip(NAMES[random.integers(5)], ends, strict=True)}
    others = {
        "layer": np.sort(random.integers(3, size=rows)),
        "alias": [f"x{node}" for node in ends[0]],
        "weight": random.integers(1, 9, size=rows) / 4,
        "rating": random.integers(1, 6, size=rows),
        "label": random.integers(2, size=rows),
        "stamp": random.integers(10**9, 2 * 10**9, size=rows),
    }
    for name in random.choice(list(others), random.integers(4), replace=False).tolist():
        columns = (
            {name: others[name], **columns} if random.random() < 0.4 else {**columns, name: others[name]}
        )
    return pd.DataFrame(columns)


@pytest.mark.filterwarnings("ignore::coldlink.InputWarning")
@pytest.mark.parametrize("seed", range(4))
def test_any_table_gives_the_same_network_as_csv_parquet_and_a_frame(seed, tmp_path):
    random, outcomes = np.random.default_rng(seed), []
    for _ in range(12):
        frame = random_table(random)
        frame.to_csv(tmp_path / "t.csv", index=False)
        frame.to_parquet(tmp_path / "t.parquet")
        choices = [{}, {"directed": True}, {"two_mode": True}, {"weighted": True}, {"min_weight": 2}]
        options = choices[random.integers(5)]
        outcomes.append(outcome(tmp_path / "t.csv", **options))
        for source in [tmp_path / "t.parquet", frame, pl.from_pandas(frame), pa.table(frame)]:
            assert outcome(source, **options) == outcomes[-1], (type(source), options, frame.head())
    assert outcomes.count("refused") < 6


def test_lists_of_pairs_go_by_their_names_and_labels_too():
    train = pd.DataFrame({"user_id": [1, 1, 2, 2, 3], "item_id": [1, 2, 1, 3, 3]})
    test = pd.DataFrame({"item_id": [2, 1, 3], "user_id": [2, 3, 1], "label": [1, 0, 0]})
    assert coldlink.score(train, test)["source"].tolist() == [2, 3, 1]
    with pytest.warns(coldlink.InputWarning, match="non-links"):
        found = coldlink.evaluate(train, probe_file=test, negatives=test, index="l3")
    expected = coldlink.evaluate(train, probe_file=[(2, 2)], negatives=[(3, 1), (1, 3)], index="l3")
    assert found["mean"].tolist() == expected["mean"].tolist()


def test_a_name_that_is_seldom_an_end_serves_where_no_other_is_left():
    assert network({"id": [1, 2], "weight": [5, 6], "friend": [3, 4]})[2] == [["1", "2"], ["3", "4"]]


def test_the_index_of_pandas_comes_first(tmp_path):
    frame = pd.DataFrame({"a": [1, 1, 2, 3], "b": [2, 3, 3, 4], "n": [7, 8, 9, 7]})
    expected = network(frame[["a", "b"]], directed=True)
    unnamed = frame.set_index(["a", "b"]).rename_axis([None, None])
    for indexed in [frame.set_index(["a", "b"]), frame[["a", "b"]].set_index("a"), unnamed]:
        indexed.to_parquet(tmp_path / "p")
        indexed.to_feather(tmp_path / "f")
        for source in [indexed, pa.table(indexed), tmp_path / "p", tmp_path / "f"]:
            assert network(source, directed=True) == expected, source
    for name, rows in [("row", [3, 4, 2, 1]), ("__null_dask_index__", [1, 2, 1, 2])]:
        keyed = frame[["a", "b"]].set_axis(pd.Index(rows, name=name))
        keyed.to_parquet(tmp_path / "p")
        assert network(keyed, directed=True) == network(tmp_path / "p", directed=True) == expected


@pytest.mark.parametrize(
    ("ids", "kind", "texts"),
    [
        ([b"a", b"b", b"\xff\x01"], pa.binary(), ["a", "b", "ff01"]),
        ([uuid.UUID(int=n) for n in (1, 2, 3)], pa.uuid(), [str(uuid.UUID(int=n)) for n in (1, 2, 3)]),
        (list(map(Decimal, [100001, 100005, 100018])), pa.decimal128(38, 18), ["100001", "100005", "100018"]),
        (
            [Decimal(10**20 + n) for n in (1, 2, 3)],
            pa.decimal128(38, 2),
            [str(10**20 + n) for n in (1, 2, 3)],
        ),
        (list(map(Decimal, ["-0.05", "0.30", "1.10"])), pa.decimal128(5, 2), ["-0.05", "0.3", "1.1"]),
    ],
)
def test_frames_take_the_ids_that_files_take(ids, kind, texts, tmp_path):
    column = pa.array([getattr(each, "bytes", each) for each in ids], kind)
    table = pa.table({"source": column[:2], "target": column[1:]})
    pq.write_table(table, tmp_path / "p")
    with pa.ipc.new_file(tmp_path / "f", table.schema) as writer:
        writer.write_table(table)
    for source in [table, tmp_path / "p", tmp_path / "f"]:
        assert network(source) == ("undirected", texts, [texts[:2], texts[1:]]), source
    objects = pd.DataFrame({"source": ids[:2], "target": ids[1:]})
    assert coldlink.Graph(objects).nodes.tolist() == ids
    assert coldlink.score(tmp_path / "p", objects, "pa")["source"].tolist() == texts[:2]


def test_a_null_row_of_a_struct_is_no_link():
    rows = pa.StructArray.from_arrays([[1, 2, 3], [2, 3, 4]], ["a", "b"], mask=pa.array([False, False, True]))
    for source in [rows, pa.chunked_array([rows])]:
        with pytest.raises(ValueError, match="missing values"):
            coldlink.Graph(source)
    assert network(pa.chunked_array([rows[:2]]))[1] == ["1", "2", "3"]


def test_a_column_that_is_not_needed_refuses_nothing(tmp_path):
    frame = pl.DataFrame({"src": [1, 2], "dst": [2, 3], "score": [[1], [2]]}).with_columns(
        n=pl.lit(1, pl.Int128)
    )
    frame.write_ipc(tmp_path / "f")
    frame.drop("n").write_parquet(tmp_path / "p")
    days = np.array(["2021-01-01", "2021-01-02"], "datetime64[D]")
    np.savez(tmp_path / "n.npz", src=[1, 2], dst=[2, 3], t=days, more=np.array([{}, {}]))
    unnamed = frame.select("score", u="src", v="dst")
    for source in [frame, unnamed, unnamed.to_arrow(), tmp_path / "f", tmp_path / "p", tmp_path / "n.npz"]:
        assert network(source)[2] == [["1", "2"], ["2", "3"]], source


@pytest.mark.filterwarnings("ignore::coldlink.ProbeWarning")
def test_dates_are_read_in_every_way_that_they_are_stored(tmp_path):
    days = np.array(["2021-01-01", "2021-02-01", "2021-06-01"], "datetime64[D]")
    np.savez(tmp_path / "n.npz", src=[1, 2, 1], dst=[2, 3, 3], t=days)
    for kind in ["date32", "timestamp[ms]", "timestamp[us]", "timestamp[ns]"]:
        table = pa.table({"src": [1, 2, 1], "dst": [2, 3, 3], "t": pa.array(days).cast(kind)})
        pq.write_table(table, tmp_path / "p")
        for source in [tmp_path / "p", tmp_path / "n.npz", table]:
            assert network(coldlink.split(source, "after=2021-04-01").test)[2] == [["1"], ["3"]]


def test_a_sparse_cell_is_the_sum_of_its_entries_in_either_order_of_storage(tmp_path):
    twice = sparse.csr_array(([1.0, 1, 3, -3, 5], [1, 1, 2, 2, 3], [0, 2, 4, 5, 5]), shape=(4, 4))
    for source in [twice, twice.tocoo()]:
        sparse.save_npz(tmp_path / "m.npz", source)
        for options in [{}, {"min_weight": 2}]:
            assert (
                network(source, **options)[2]
                == network(tmp_path / "m.npz", **options)[2]
                == [["0", "2"], ["1", "3"]]
            )
    assert len(twice.data) == 5
    dense = np.triu(np.arange(36).reshape(6, 6) % 4, 1)
    for matrix in [sparse.dia_array(dense), sparse.bsr_array(dense, blocksize=(2, 3))]:
        matrix.data = np.asfortranarray(matrix.data)
        sparse.save_npz(tmp_path / "m.npz", matrix)
        assert network(tmp_path / "m.npz", weighted=True) == network(dense, weighted=True)


@pytest.mark.filterwarnings("ignore::coldlink.InputWarning")
@pytest.mark.parametrize("shape", [(4, 4), (30, 30), (7, 8), (40, 7)])
def test_a_matrix_is_one_network_as_a_frame_and_as_its_csv(shape, tmp_path):
    random, is_square = np.random.default_rng(1), shape[0] == shape[1]
    counts = (random.random(shape) < 0.3) * random.integers(1, 6, shape)
    counts = np.triu(counts, 1) + np.triu(counts, 1).T if is_square else counts
    columns = [f"c{place}x" for place in range(shape[1])]
    rows = columns if is_square else [f"r{place}x" for place in range(shape[0])]
    named = pd.DataFrame(counts, rows, columns)
    frames = [named, named.iloc[::-1], named.replace(0, np.nan), pl.from_pandas(named.reset_index())]
    named.to_csv(tmp_path / "m.csv")
    options = {"weighted": True, "two_mode": not is_square}
    expected = network(tmp_path / "m.csv", **options)
    assert len(expected[2][0]) == np.count_nonzero(counts) // (1 + is_square)
    for frame in frames + [named.reset_index(drop=True)] * is_square:
        assert network(frame, **options) == expected
    assert network(named, weighted=True) == expected


def test_a_frame_that_could_be_a_matrix_is_read_as_links_with_a_warning():
    frame = pd.DataFrame({"u": [1, 2, 3, 4, 5], "v": [2, 3, 4, 5, 7], "a": 9, "b": 0.5, "c": 8})
    with pytest.warns(coldlink.InputWarning, match='input_format="matrix"'):
        assert network(frame) == network(frame, input_format="edgelist")


def test_learned_warns_of_a_frame_with_times():
    ends = np.random.default_rng(1).integers(40, size=(2, 300))
    frame = pd.DataFrame({"from": ends[0], "to": ends[1], "time": range(300)})
    with pytest.warns(coldlink.InputWarning, match="the links have times"):
        coldlink.rank(frame, "learned", top=1)


def test_a_folder_of_parquet_parts_is_one_table(tmp_path):
    frame = pd.DataFrame({"from": [1, 2, 3, 4], "to": [2, 3, 1, 1], "part": [0, 0, 1, 2]})
    frame.to_parquet(tmp_path / "hive", partition_cols=["part"])
    assert network(tmp_path / "hive") == network(frame)
    (tmp_path / "other").mkdir()
    frame.to_parquet(tmp_path / "other/part.0.parquet")
    frame[["to", "from"]].to_parquet(tmp_path / "other/part.1.parquet")
    with pytest.raises(ValueError, match=r"part\.1\.parquet: its columns"):
        coldlink.Graph(tmp_path / "other")
