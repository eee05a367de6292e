"""Bagged trees on the four features of the spectrum, after the TxDOT report's section 5.3.2.2.

A saved model is plain JSON, checked on loading, so opening one runs no code.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GroupKFold, cross_val_predict

from edge.errors import InputError
from monitor.images.fractal import FEATURES
from monitor.methods.base import Floats

MAX_MODEL_BYTES = 64 << 20
_FOLDS = 10


class Node(NamedTuple):
    #: Each label's share of the maps that reach it.
    shares: list[float]
    #: For a split: (feature, threshold, node at or below it, node above it).
    split: tuple[int, float, int, int] | None


class Model(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")

    format: Literal[1] = 1
    labels: list[str] = Field(min_length=2)
    #: The lowest and the highest of each feature in training.
    ranges: list[tuple[float, float]] = Field(min_length=len(FEATURES), max_length=len(FEATURES))
    trees: list[list[Node]] = Field(min_length=1)

    @model_validator(mode="after")
    def _walkable(self) -> Self:
        for tree in self.trees:
            for index, (shares, split) in enumerate(tree):
                onward = split is None or (
                    0 <= split[0] < len(FEATURES) and all(index < n < len(tree) for n in split[2:])
                )
                if not onward or len(shares) != len(self.labels):
                    raise ValueError("a tree is malformed")
        if not all(self.trees):
            raise ValueError("a tree is empty")
        return self

    def shares(self, features: Sequence[float]) -> dict[str, float]:
        leaves = []
        for tree in self.trees:
            node = tree[0]
            while node.split:
                feature, threshold, low, high = node.split
                node = tree[low if float(np.float32(features[feature])) <= threshold else high]
            leaves.append(node.shares)
        return dict(zip(self.labels, np.mean(leaves, axis=0).tolist(), strict=True))

    def knows(self, features: Sequence[float]) -> bool:
        return all(low <= value <= high for value, (low, high) in zip(features, self.ranges, strict=True))


class Scores(NamedTuple):
    accuracy: float
    #: Of always answering with the commonest label.
    baseline: float
    folds: int
    #: Maps by (true label, predicted label).
    confusion: Counter[tuple[str, str]]


def bagged_trees() -> Any:
    # A forest whose splits may use every feature is plain bagging.
    return RandomForestClassifier(100, max_features=None, random_state=0)


def train(features: Floats, labels: Sequence[str], specimens: Sequence[str]) -> tuple[Model, Scores]:
    """Scored with whole specimens left out: maps of one specimen resemble each other, and would flatter it."""
    if len(set(labels)) < 2 or len(set(specimens)) < 3:
        raise InputError("training needs at least two labels and three specimens")
    folds = GroupKFold(min(_FOLDS, len(set(specimens))))
    predicted = cross_val_predict(bagged_trees(), features, labels, groups=specimens, cv=folds).tolist()
    confusion = Counter(zip(labels, predicted, strict=True))
    right = sum(count for (true, found), count in confusion.items() if true == found)
    forest = bagged_trees().fit(features, labels)
    model = Model(
        labels=forest.classes_.tolist(),
        ranges=list(zip(features.min(axis=0), features.max(axis=0), strict=True)),
        trees=[_nodes(tree.tree_) for tree in forest.estimators_],
    )
    return model, Scores(right / len(labels), max(Counter(labels).values()) / len(labels), folds.n_splits, confusion)


def load_model(path: Path) -> Model:
    try:
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise InputError(f"{path}: over the limit of {MAX_MODEL_BYTES >> 20} MiB")
        return Model.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        cause = "it is from a newer capwatch" if problem["loc"] == ("format",) else problem["msg"]
        raise InputError(f"{path} is not a model that this release can use: {cause}") from None


def _nodes(tree: Any) -> list[Node]:
    splits = zip(
        *(a.tolist() for a in (tree.feature, tree.threshold, tree.children_left, tree.children_right)), strict=True
    )
    return [
        Node(shares, split if split[2] > 0 else None)
        for shares, split in zip(tree.value[:, 0].tolist(), splits, strict=True)
    ]
