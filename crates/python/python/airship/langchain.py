"""An index as a LangChain vector store. It needs the extra `airship-ann[langchain]`."""

import os
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_core.vectorstores.utils import maximal_marginal_relevance

import airship

_ID, _TEXT = "document_id", "page_content"
_COMPARISONS = {"$eq": "IS NOT DISTINCT FROM", "$ne": "IS DISTINCT FROM", "$lt": "<", "$lte": "<=", "$gt": ">"}
_COMPARISONS |= {"$gte": ">=", "$in": "IN", "$like": "LIKE", "$ilike": "ILIKE"}


class AirshipVectorStore(VectorStore):
    """Documents in the index file at `path`, which is made if it is not there, or else in memory.

    Each key of their metadata is a column of `index`. A `filter` is a dict such as `{"year": {"$gte": 2020}}`, or SQL
    text that goes with `params`. Other keywords of a search, such as `group_by` and `recall`, go to `Index.records`.
    """

    def __init__(
        self, embedding: Embeddings, path: str | os.PathLike[str] | None = None, *, metric: str = "cosine"
    ) -> None:
        self._embedding = embedding
        if path is not None and Path(path).exists():
            self.index = airship.open(path, timeout=60)
        else:
            dim = len(embedding.embed_query("dimension"))
            self.index = airship.create(path, dim=dim, metric=metric, id=_ID, timeout=60)

    @property
    def embeddings(self) -> Embeddings:
        return self._embedding

    @classmethod
    def from_texts(
        cls,
        texts: list[str],
        embedding: Embeddings,
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        **kwargs: Any,
    ) -> "AirshipVectorStore":
        store = cls(embedding, **kwargs)
        store.add_texts(texts, metadatas, ids=ids)
        return store

    def add_texts(
        self,
        texts: Iterable[str],
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: Sequence[str | None] | None = None,
        **kwargs: Any,
    ) -> list[str]:
        """A document replaces any that has its id."""
        texts = list(texts)
        names = [id or str(uuid.uuid4()) for id in ids or [None] * len(texts)]
        rows = list(zip(names, texts, metadatas or [{}] * len(texts), strict=True))
        if taken := {_ID, _TEXT} & {key for _, _, metadata in rows for key in metadata}:
            raise ValueError(f"the metadata has the key {min(taken)!r}, which the store uses; rename it")
        if rows:
            records = [{_ID: id, _TEXT: text, **metadata} for id, text, metadata in rows]
            self.index.replace(self._embedding.embed_documents(texts), records)
        return names

    def delete(self, ids: list[str] | None = None, **kwargs: Any) -> bool:
        """Deletes by `ids`, or else by a `filter`."""
        if ids is None:
            self.index.delete(**self._where(**kwargs))
        else:
            self.index.delete(ids=ids)
        return True

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        columns = list(self.index.columns)
        return _documents(self.index.get(ids=ids, columns=columns), 1, columns)

    def similarity_search(self, query: str, k: int = 4, **kwargs: Any) -> list[Document]:
        return self.similarity_search_by_vector(self._embedding.embed_query(query), k, **kwargs)

    def similarity_search_by_vector(self, embedding: list[float], k: int = 4, **kwargs: Any) -> list[Document]:
        return self._search(embedding, k, **kwargs)[0]

    def similarity_search_with_score(self, query: str, k: int = 4, **kwargs: Any) -> list[tuple[Document, float]]:
        """A score is the index's distance, so less is nearer."""
        documents, table = self._search(self._embedding.embed_query(query), k, **kwargs)
        return list(zip(documents, table["distance"].to_pylist(), strict=True))

    def max_marginal_relevance_search(
        self, query: str, k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        embedding = self._embedding.embed_query(query)
        return self.max_marginal_relevance_search_by_vector(embedding, k, fetch_k, lambda_mult, **kwargs)

    def max_marginal_relevance_search_by_vector(
        self, embedding: list[float], k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        documents, table = self._search(embedding, fetch_k, vectors=True, **kwargs)
        chosen = maximal_marginal_relevance(np.array(embedding), table.columns[-1].to_pylist(), lambda_mult, k)
        return [documents[at] for at in chosen]

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        """For vectors of unit length, each gives the cosine."""
        return {"cosine": lambda d: 1 - d, "l2": lambda d: 1 - d / 2, "ip": lambda d: -d}[self.index.metric]

    def _search(self, embedding: list[float], k: int, **kwargs: Any) -> tuple[list[Document], Any]:
        columns = list(self.index.columns)
        table = self.index.records(embedding, k, columns=columns, **self._where(**kwargs))
        return _documents(table, 3, columns), table

    def _where(self, filter: Mapping[str, Any] | str | None = None, **others: Any) -> dict[str, Any]:
        if not isinstance(filter, Mapping):
            return {"where": filter, **others}
        condition = _Condition({name.lower(): kind for name, kind in self.index.columns.items()})
        return {"where": condition.of(filter), "params": condition.params, **others}


def _documents(table: Any, first: int, columns: list[str]) -> list[Document]:
    """The table has `columns` from its `first` on."""
    documents = []
    for values in zip(*(column.to_pylist() for column in table.columns[first:]), strict=True):
        record: dict[str, Any] = {}
        for name, value in zip(columns, values, strict=False):
            if value is not None:
                _nest(record, name, value)
        documents.append(Document(id=record.pop(_ID), page_content=record.pop(_TEXT), metadata=record))
    return documents


def _nest(record: dict[str, Any], name: str, value: Any) -> None:
    """A nested dict was stored as columns with dotted names."""
    outer, dot, inner = name.partition(".")
    if dot and isinstance(record.setdefault(outer, {}), dict):
        _nest(record[outer], inner, value)
    else:
        record[name] = value


class _Condition:
    """Writes a dict filter as SQL. Every value is bound."""

    def __init__(self, kinds: dict[str, str]) -> None:
        self.kinds = kinds
        self.params: dict[str, Any] = {}

    def of(self, filter: Mapping[str, Any]) -> str:
        return f"({' AND '.join(self._entry(key, value) for key, value in filter.items()) or 'TRUE'})"

    def _entry(self, key: str, value: Any) -> str:
        if key == "$and":
            return f"({' AND '.join(map(self.of, value)) or 'TRUE'})"
        if key == "$or":
            return f"({' OR '.join(map(self.of, value)) or 'FALSE'})"
        if key == "$not":
            return f"{self.of(value if isinstance(value, Mapping) else {'$or': value})} IS NOT TRUE"
        if key.startswith("$"):
            raise ValueError(f"the filter has {key!r} in the place of a key; only $and, $or and $not go there")
        tests = value if isinstance(value, Mapping) else {"$in" if isinstance(value, list) else "$eq": value}
        return " AND ".join(self._test(key, operator, operand) for operator, operand in tests.items()) or "TRUE"

    def _test(self, key: str, operator: str, operand: Any) -> str:
        kind = self.kinds.get(key.lower())
        # A key that no document has is null in them all.
        column = "NULL" if kind is None else '"' + key.replace('"', '""') + '"'
        if not operator.startswith("$"):
            return self._entry(f"{key}.{operator}", operand)
        if operator == "$exists":
            return f"{column} IS {'NOT ' if operand else ''}NULL"
        if operator == "$between":
            return f"{column} BETWEEN {self._bind(operand[0])} AND {self._bind(operand[1])}"
        is_list = kind is not None and kind.endswith("-list")
        if operator == "$nin" or (is_list and operator == "$ne"):
            return f"({self._test(key, '$in' if operator == '$nin' else '$eq', operand)}) IS NOT TRUE"
        if is_list and operator in ("$eq", "$in"):
            return f"list_has_any({column}, {self._bind(operand if operator == '$in' else [operand])})"
        if operator not in _COMPARISONS:
            known = ", ".join([*_COMPARISONS, "$nin", "$between", "$exists"])
            raise ValueError(f"the filter has the operator {operator!r}; give one of {known}")
        return f"{column} {_COMPARISONS[operator]} {self._bind(operand)}"

    def _bind(self, value: Any) -> str:
        self.params[name := f"p{len(self.params)}"] = value
        return f"${name}"
