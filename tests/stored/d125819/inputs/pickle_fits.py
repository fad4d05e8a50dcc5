"""Write the pickles of this folder, and what they predict. It was run once, with d125819."""

import json
import pickle
from pathlib import Path

import pandas as pd

import mixsim
from mixsim.sklearn import NormalMixture

birds = pd.read_csv("inputs/birds.csv")
numbers = birds.drop(columns="species")
new = pd.read_csv("inputs/new-birds.csv")
models = {
    "search": mixsim.fit(birds, clusters="1-3", covariance="all"),
    "t": mixsim.fit(birds, tails="t", missing="use"),
    "kmeans": mixsim.fit(birds, "kmeans", clusters="2-4", criterion="silhouette", scale=True),
    "markov": mixsim.fit(birds, "markov"),
    "estimator": NormalMixture("1-3", covariance_type="diag", random_state=0).fit(numbers.dropna()),
    "estimator-t": NormalMixture(2, tails="t", missing="use", random_state=0).fit(numbers),
}
Path("pickles").mkdir()
expected = {}
for name, model in models.items():
    Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(model))
    expected[name] = {"fields": sorted(vars(model)), "labels": model.predict(new).tolist()}
    if name != "kmeans":
        expected[name]["probabilities"] = model.predict_proba(new).tolist()
Path("pickles", "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
