"""Compact vectors, and those that stay on disk."""

import airship
import numpy as np
import pytest

rng = np.random.default_rng(1)
VECTORS = (rng.normal(size=(3020, 12)) @ rng.normal(size=(12, 128))).astype(np.float32)
ROWS, QUERIES = VECTORS[:3000], VECTORS[3000:]


def test_halves_are_rounded_as_numpy_rounds_them():
    index = airship.build(ROWS[:2900], store="f16")
    index.add(ROWS[2900:])
    stored = ROWS.astype(np.float16).astype(np.float32)
    assert np.array_equal(index.vectors(np.arange(3000)), stored)
    rows, distances = index.search(QUERIES)
    assert np.allclose(distances, ((stored[rows] - QUERIES[:, None]) ** 2).sum(2), rtol=1e-5)
    with pytest.raises(ValueError, match="65,504"):
        airship.create(dim=1, store="f16").add([[1e5]])
    with pytest.raises(ValueError, match="f16"):
        airship.build(ROWS, store="half")


def test_hamming_counts_bits():
    index = airship.build(np.packbits(ROWS > 0, 1), {"n": np.arange(3000) % 3}, metric="hamming")
    rows, distances = index.search(np.packbits(QUERIES > 0, 1), 10, "n = 0", recall=1)
    due = ((ROWS[::3] > 0) != (QUERIES[:, None] > 0)).sum(2)
    assert np.array_equal(distances, np.sort(due)[:, :10])
    assert np.array_equal(rows, 3 * np.argsort(due, kind="stable")[:, :10])
    with pytest.raises(ValueError, match="packed bits"):
        index.search(QUERIES[0, :16])


def test_a_mapped_array_is_built_in_a_limited_memory_and_stays_on_disk(tmp_path):
    np.save(tmp_path / "rows.npy", ROWS)
    mapped, path = np.load(tmp_path / "rows.npy", mmap_mode="r"), tmp_path / "index"
    with pytest.raises(MemoryError, match="allow at least"):
        airship.build(mapped, memory=1000)
    airship.build(mapped, memory="200M", spill_to=tmp_path).save(path)
    assert not airship.open(path).on_disk
    index = airship.open(path, on_disk=True)
    index.delete(rows=[0])
    with pytest.raises(MemoryError):
        index.compact(memory="1M")
    index.compact(memory="200M")
    assert index.on_disk
    assert index.search(ROWS[1:9], 1)[0].ravel().tolist() == list(range(1, 9))


def test_packed_bits_may_be_signed_bytes():
    signed = np.array([[0, 0], [255, 1], [3, 0]]) - 128
    for given in (signed.astype(np.int8), signed.tolist()):
        assert airship.build(given, metric="hamming").search(given[0], 3)[1].tolist() == [0, 2, 9]


def test_a_layout_of_codes_is_forced():
    vectors = np.random.default_rng(0).normal(size=(600, 40)).astype(np.float32)
    grown = airship.create(dim=40, codes="2bit:64")
    grown.add(vectors)
    for index in (airship.build(vectors, codes="2bit:64"), grown):
        assert "2-bit, 64 bytes a row, as asked" in str(index)
        assert index.search(vectors[7], 1)[0] == [7]
    with pytest.raises(ValueError, match="2, 4 or 8 bits"):
        airship.build(vectors, codes="3bit:64")
