"""The data sets of real text under transformer models. `datasets.py` describes each."""

import hashlib
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd

from sources import glosses, publish_glosses
from workloads import CACHE, QUERIES, Workload, publish, update_package_lists, window


def embed(model: str, texts: list[str]) -> np.ndarray:
    """The texts' embeddings. They take up to half an hour, so they are kept apart from the data sets."""
    key = hashlib.sha256("\n".join([model, *texts]).encode()).hexdigest()[:16]
    path = CACHE / "embeddings" / f"{key}.npy"
    if not path.exists():
        if find_spec("sentence_transformers") is None:
            # It brings PyTorch, several gigabytes that no other script needs, so requirements.txt leaves it out.
            subprocess.run([sys.executable, "-m", "pip", "install", "-q", "sentence-transformers"], check=True)
        from sentence_transformers import SentenceTransformer

        encoder = SentenceTransformer(f"sentence-transformers/{model}", device="cpu")
        # A batch is padded to its longest text, so texts of equal length in tokens go together.
        order = np.argsort([len(ids) for ids in encoder.tokenizer(texts)["input_ids"]], kind="stable")
        batches = [encoder.encode([texts[i] for i in order[at : at + 32]]) for at in range(0, len(texts), 32)]
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, np.concatenate(batches)[np.argsort(order)])
    return np.asarray(np.load(path))


def debian_packages(rng: np.random.Generator) -> pd.DataFrame:
    """The packages that apt knows, shuffled."""
    update_package_lists()
    listing = subprocess.run(["apt-cache", "dumpavail"], check=True, capture_output=True, text=True).stdout
    entries = []
    for stanza in listing.strip().split("\n\n"):
        fields = dict(line.split(": ", 1) for line in stanza.replace(",\n ", ", ").splitlines() if ": " in line)
        if "Size" not in fields:
            continue  # installed here, but in no archive
        tags = sorted(fields["Tag"].split(", ")) if "Tag" in fields else []
        entries.append((fields["Package"], fields["Description"], fields["Section"], int(fields["Size"]), tags))
    entries.sort()
    columns = ["name", "description", "section", "size", "tags"]
    return pd.DataFrame([entries[i] for i in rng.permutation(len(entries))], columns=columns)


def packages() -> None:
    rng = np.random.default_rng(13)
    attrs = debian_packages(rng)
    vectors = embed("all-MiniLM-L6-v2", list(attrs["description"]))
    sections, tags = attrs["section"].to_numpy(), attrs["tags"].explode().dropna().to_numpy()
    workloads: dict[str, Workload] = {
        "none": lambda q: "TRUE",
        "equal": lambda q: f"section = '{q.section}'",
        "unequal": lambda q: f"section = '{rng.choice(sections[sections != q.section])}'",
        "not-own": lambda q: f"section <> '{q.section}'",
        "range10": window(rng, attrs["size"], 0.1),
        "tag": lambda q: f"'{rng.choice(q.tags or tags)}' IN tags",
    }
    publish("packages", "cosine", vectors, attrs, workloads)


def definitions() -> None:
    attrs = glosses(np.random.default_rng(14)).iloc[: 50_000 + QUERIES]
    texts = [gloss.split(";")[0] for gloss in attrs["gloss"]]
    publish_glosses("definitions", embed("all-mpnet-base-v2", texts), attrs)
