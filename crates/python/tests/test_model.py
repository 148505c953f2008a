"""Random histories of the whole API, against a model: dicts for rows, DuckDB for filters and NumPy for distances."""

import copy
import pickle
from contextlib import suppress

import airship
import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

DIM = 6
TYPES = {"n": pa.int64(), "x": pa.float64(), "word": pa.string(), "tags": pa.list_(pa.string())}
TYPES |= {"sale.percent": pa.int64(), "sale.until.day": pa.int64()}
WORDS = ["", " oak", "elm", "O'Neil", "007"]
FILTERS = [
    "TRUE",
    "n < $n",
    "n IN $ns AND x IS NOT NULL",
    "x > $x OR word = $word",
    "NOT (n >= $n) AND word NOT LIKE 'e%'",
    "$word IN tags",
    '"sale.percent" IS NULL AND n <> $n',
    '"sale.until.day" > 3 OR id IN $ids',
]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Abandoned(Exception):
    pass


class Model:
    """The live rows by number, each with its vector and its flat attributes."""

    def __init__(self):
        self.rows, self.count, self.columns = {}, 0, {"id"}

    def numbers(self):
        return {record["id"]: row for row, (_, record) in self.rows.items()}

    def add(self, vectors, records):
        old = self.numbers()
        for vector, record in zip(vectors, records, strict=True):
            self.rows.pop(old.get(record["id"]), None)
            self.rows[self.count] = (vector, {})
            self.set(self.rows[self.count][1], record)
            self.count += 1

    def set(self, stored, record, outer=""):
        for key, value in record.items():
            if isinstance(value, dict):
                self.set(stored, value, f"{outer}{key}.")
            elif value is None:
                for name in [name for name in stored if f"{name}.".startswith(f"{outer}{key}.")]:
                    del stored[name]
            else:
                stored[outer + key] = value
                self.columns.add(outer + key)

    def table(self):
        records = [record for _, record in self.rows.values()]
        columns = {name: pa.array([it.get(name) for it in records], kind) for name, kind in TYPES.items()}
        ids = pa.array([record["id"] for record in records], pa.int64())
        return pa.table({"row": pa.array(self.rows, pa.int64()), "id": ids, **columns})

    def matching(self, database, where, params):
        database.register("items", self.table())
        lists = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in params.items()}
        return [
            row for (row,) in database.execute(f'SELECT "row" FROM items WHERE {where} ORDER BY 1', lists).fetchall()
        ]

    def ranked(self, query, rows, group_by):
        """Rows and distances, nearest first, with only the first of each group."""
        vectors = np.array([self.rows[row][0] for row in rows]).reshape(-1, DIM)
        ranked, seen = [], set()
        for distance, row in sorted(zip(((vectors - query) ** 2).sum(1).tolist(), rows, strict=True)):
            if (group := self.group(row, group_by)) not in seen:
                seen.add(group)
                ranked.append((row, distance))
        return ranked

    def group(self, row, group_by):
        return self.rows[row][1].get(group_by, ("alone", row))


class History:
    def __init__(self, seed, path):
        self.random, self.path, self.database = np.random.default_rng(seed), path, duckdb.connect()
        self.model, self.next_id = Model(), 0
        self.index = airship.create(path, dim=DIM, id="id")
        self.found = self.due = 0

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def vectors(self, count):
        """Halves, so that every distance is exact and ties are real."""
        return self.random.integers(-40, 40, (count, DIM)) / 2

    def record(self, id):
        number = int(self.random.integers(12))
        values = {
            "n": number,
            "x": self.pick([number, number / 4]),
            "word": self.pick(WORDS),
            "tags": [self.pick(WORDS) for _ in range(number % 3 + 1)],
            "sale": self.pick([{"percent": number}, {"until": {"day": number % 7}}, {"until": None, "percent": 1}]),
        }
        kept = {key: value for key, value in values.items() if self.random.random() < 0.6}
        return {"id": id} | {key: None if self.random.random() < 0.2 else value for key, value in kept.items()}

    def some_ids(self, most):
        ids = list(self.model.numbers())
        return self.random.permutation(ids)[: self.random.integers(1, most + 1)].tolist()

    def filter(self):
        """Of the columns that have come so far."""
        unknown = [name for name in TYPES if name not in self.model.columns]
        where = self.pick([it for it in FILTERS if not {*it.replace('"', " ").replace("(", " ").split()} & {*unknown}])
        values = {"n": int(self.random.integers(12)), "x": 4 * self.random.random(), "word": self.pick(WORDS)}
        values |= {"ns": self.random.integers(12, size=3), "ids": [-1, *self.some_ids(30)]}
        words = where.replace(")", " ").split()
        return where, {name: value for name, value in values.items() if f"${name}" in words}

    def add(self, index):
        count, replaced = self.pick([1, 3, 40, 300]), self.some_ids(5) if self.random.random() < 0.5 else []
        records = [self.record(id) for id in [*replaced, *range(self.next_id, self.next_id + count)]]
        vectors, first = self.vectors(len(records)), self.model.count
        self.next_id += count
        rows = (index.replace if replaced else index.add)(vectors, records)
        self.model.add(vectors, records)
        assert rows.tolist() == list(range(first, self.model.count))

    def update(self, index):
        records = [self.record(id) for id in self.some_ids(self.pick([1, 1, 4, 60]))]
        form = self.pick([list, list, dict, pd.DataFrame, pa.table])
        if form is list or not records:
            given = records
        else:
            key = self.pick(["word", "x", "sale"] if form is not pa.table else ["word", "x"])
            records = [{"id": record["id"], key: record.get(key)} for record in records]
            given = form({name: [record[name] for record in records] for name in ("id", key)})
        assert index.update(given) == len(records)
        numbers = self.model.numbers()
        for record in records:
            self.model.set(self.model.rows[numbers[record["id"]]][1], record)

    def delete(self, index):
        numbers, way = self.model.numbers(), self.pick(["ids", "rows", "sql", "mask", "function"])
        ids = self.some_ids(20)
        rows = [numbers[id] for id in ids]
        if way == "sql":
            where, params = self.filter()
            where += " AND id > $least" if self.random.random() < 0.9 else ""
            params |= {"least": self.next_id - 50} if "$least" in where else {}
            rows, count = self.model.matching(self.database, where, params), index.delete(where, params=params)
        elif way == "function":
            index.refresh()
            count = index.delete(lambda rows: np.isin(index.ids(rows).astype(int), ids))
        elif way == "ids":
            count = index.delete(ids=[*ids, -1])
        else:
            index.refresh()
            count = index.delete(rows=rows) if way == "rows" else index.delete(np.isin(range(self.model.count), rows))
        assert count == len(rows)
        for row in rows:
            del self.model.rows[row]

    def change(self, index):
        self.pick([self.add, self.add, self.update, self.update, self.update, self.delete])(index)

    def step(self):
        # Another handle has not seen the last commits, as another process would not have.
        other = self.index if self.path is None else airship.open(self.path)
        way = self.pick(["one", "one", "other", "transaction", "transaction", "abandoned", "compact"])
        if way in ("one", "other"):
            self.change(self.index if way == "one" else other)
        elif way == "compact":
            self.index.compact()
        else:
            before = copy.deepcopy(self.model)
            with suppress(Abandoned), self.index.transaction():
                for _ in range(4):
                    self.change(self.index)
                if way == "abandoned":
                    self.model = before
                    raise Abandoned
        self.check(pickle.loads(pickle.dumps(self.index)) if self.path is None else airship.open(self.path))

    def check(self, index):
        model, query = self.model, self.vectors(1)[0]
        index.check()
        assert (len(index), index.rows) == (len(model.rows), model.count)
        names = sorted(model.columns)
        stored = index.get(columns=names, vectors=True)
        assert stored.drop(["vector"]).to_pylist() == model.table().select(["row", *names]).to_pylist()
        assert stored["vector"].to_pylist() == [vector.tolist() for vector, _ in model.rows.values()]

        where, params = self.filter()
        rows = model.matching(self.database, where, params)
        assert index.get(where, params=params)["row"].to_pylist() == rows
        assert index.count(where, params=params) == len(rows)
        group_by = self.pick([None, *sorted(model.columns - {"tags"})])
        ranked, k = model.ranked(query, rows, group_by), self.pick([1, 10, 50])
        chosen = self.pick([{"where": where, "params": params}, {"where": np.isin(range(model.count), rows)}])
        chosen = self.pick([chosen, chosen, {"where": lambda asked: np.isin(asked, rows)}]) | {"group_by": group_by}

        def pairs(answer):
            return [pair for pair in zip(*(array.tolist() for array in answer), strict=True) if pair[0] >= 0]

        assert pairs(index.search(query, k, **chosen, recall=1)) == ranked[:k]
        assert pairs(array[1] for array in index.search([-query, query], k, **chosen, recall=1)) == ranked[:k]
        hits = index.records(query, k, columns=["id"], **chosen, recall=1)
        assert hits["id"].to_pylist() == [model.rows[row][1]["id"] for row, _ in ranked[:k]]
        near = index.search(query, k, **chosen)[0].tolist()
        assert len({model.group(row, group_by) for row in near}) == len(ranked[:k]) and {*near} <= {*rows}
        self.found, self.due = self.found + len({*near} & {row for row, _ in ranked[:k]}), self.due + len(near)

        radius = self.pick([300, 900, None])
        within = [pair for pair in ranked if radius is None or pair[1] <= radius]
        if radius is not None:
            assert pairs(index.search_radius(query, radius, **chosen, recall=1)) == within
        paged = [row for page, _ in index.pages(query, 17, **chosen, radius=radius, recall=0.5) for row in page]
        groups = [model.group(row, group_by) for row in paged]
        assert len(groups) == len(within) and {*groups} == {model.group(row, group_by) for row, _ in within}

        if model.rows:
            like = self.pick(list(model.rows))
            others = model.ranked(model.rows[like][0], [row for row in rows if row != like], group_by)
            assert pairs(index.search_like(ids=model.rows[like][1]["id"], k=k, **chosen, recall=1)) == others[:k]


@pytest.mark.parametrize("seed", range(8))
def test_any_history_agrees_with_the_model(seed, tmp_path):
    history = History(seed, tmp_path / "index" if seed % 4 else None)
    for _ in range(40):
        history.step()
    assert history.due > 100 and history.found >= 0.95 * history.due
