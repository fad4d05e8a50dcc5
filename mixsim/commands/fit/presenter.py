"""How the results of `fit` are told."""

from mixsim.commands.fit.figures import methods_figure, models_figure, pairs_figure
from mixsim.commands.fit.request import reading_flags
from mixsim.inference.method_fits import compared
from mixsim.outputs.blocks import notes_of
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.prose import method_in_words
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import bullets, counted, listed


def _criterion(saved: Saved) -> str:
    return str(saved.config["methods"]["em"].get("criterion", "bic"))


def _finding(saved: Saved) -> str:
    record, labels = saved.record("fit.json"), saved.frame("labels.csv")
    methods, clusters = record["methods"], record["clusters"]
    name = "em" if "em" in methods else next(iter(methods))
    sizes = (
        labels[f"{name}_label"]
        .value_counts()
        .reindex(range(1, len(methods[name]["weights"]) + 1), fill_value=0)
    )
    sentences = [
        f"{name} finds {counted(len(sizes), 'cluster')}, of {listed(f'{size:,}' for size in sizes)} rows."
    ]
    one, many = record["bic"]["1"], record["bic"][str(clusters)]
    if saved.has("models.csv") and len(models := saved.frame("models.csv")) > 1:
        chosen = models[models.chosen].iloc[0]
        sentences.insert(
            0,
            f"Of {len(models)} models, {_criterion(saved).upper()} chooses {chosen.covariance} "
            f"with K = {chosen.clusters}.",
        )
    if clusters > 1 and None not in (one, many):
        if one <= many:
            sentences.append("But BIC prefers one cluster.")
        elif len(sentences) == 1:
            sentences.append("BIC prefers that to one cluster.")
    names = compared(methods, _command(saved))
    scores = {name: methods[name]["ari"] for name in names if "ari" in methods[name]}
    pairs = [pair for pair in record["agreement"] if pair["method"] in names and pair["versus"] in names]
    if scores:
        best = [method for method, score in scores.items() if score == max(scores.values())]
        sentences.append(f"Nearest the known classes: {listed(best)} (ARI {scores[best[0]]:.2f}).")
    elif pairs:
        least = int(100 * min(pair["agreement"] for pair in pairs))
        share = "all" if least == 100 else f"at least {least}% of"
        which = "Any two methods" if len(names) == len(methods) else f"Any two of {listed(names)}"
        sentences.append(f"{which} agree on {share} rows.")
    return " ".join(sentences)


def _design(saved: Saved) -> dict[str, str]:
    record, config = saved.record("fit.json"), saved.config
    methods = [method_in_words(name, name, config["methods"][name]) for name in record["methods"]]
    extras = {
        "test": "a bootstrap likelihood-ratio test",
        "intervals": "bootstrap intervals",
        "advice": "simulated error rates",
    }
    missing = f", after leaving out {record['rows_missing']:,} with missing values" * bool(
        record["rows_missing"]
    )
    return {
        "Aims": "To cluster one data set, and to see how far the methods agree.",
        "Data": (
            f"{config['data']}: {counted(record['rows_used'], 'row')} of "
            f"{listed(record['columns'])}{missing}."
        ),
        "Methods": "; ".join(methods) + ".",
        "Measures": listed(
            [
                "Estimates",
                "agreement between methods",
                "BIC",
                *(text for key, text in extras.items() if key in record),
            ]
        )
        + ".",
        "Seed": f"{config['seed']}, for the random starts and any resampling.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    record, frame = saved.record("fit.json"), saved.frame("labels.csv")
    names, methods, end = record["columns"], record["methods"], list(frame).index("label")
    rows = frame[frame.label.notna()]
    data = rows.iloc[:, end - len(names) : end].to_numpy(float).T
    labels = {name: rows[f"{name}_label"].to_numpy(int) - 1 for name in methods}
    drawings = {"fit": methods_figure(data, names, labels, methods)}
    if len(names) > 1:
        name = "em" if "em" in methods else next(iter(methods))
        drawings["pairs"] = pairs_figure(data, names, labels[name], name, methods[name])
    if saved.has("models.csv") and len(saved.frame("models.csv")) > 1:
        drawings["models"] = models_figure(saved.frame("models.csv"), _criterion(saved))
    return drawings


def _failures(saved: Saved) -> str:
    starts = (*saved.config["methods"], "No ")
    return bullets(note for note in notes_of(saved.text("table.md")) if note.startswith(starts)) or "None."


def _command(saved: Saved) -> list[str]:
    config = saved.config
    flags = config["read"] | {"clusters": config["clusters"], "seed": config["seed"]}
    return saved.record("run.json").get("command", ["fit", config["data"], *reading_flags(flags)])


PRESENTER = Presenter(_finding, _design, _figures, _failures, command=_command)
