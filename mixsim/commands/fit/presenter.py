"""Work out the finding, the design, the figures and the failures of a fit from its saved files."""

from typing import Any

import pandas as pd

from mixsim.commands.fit.choices import criterion_in_words
from mixsim.commands.fit.figures import Labelled, methods_figure, models_figure, pairs_figure
from mixsim.commands.fit.request import as_flags, compared_methods
from mixsim.outputs.blocks import Block
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.prose import method_in_words
from mixsim.outputs.report import Presenter, failure_list
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import counted, listed

# The keys that fit.json has only if a flag asked for them.
_OPTIONAL_MEASURES = {
    "test": "a bootstrap likelihood-ratio test",
    "intervals": "bootstrap intervals",
    "advice": "simulated error rates",
}


def _criterion(saved: Saved) -> str:
    return str(saved.config["methods"]["em"].get("criterion", "bic"))


def _own_choice_sentences(saved: Saved) -> list[str]:
    """Say which number of clusters k-means or Ward's method chose, if either had a choice."""
    if not saved.has("criteria.csv"):
        return []
    candidates = saved.frame("criteria.csv")
    sentences = []
    for chosen in candidates[candidates.chosen].to_dict("records"):
        rule = criterion_in_words(saved.config["methods"][chosen["method"]]["criterion"])
        if chosen["clusters"] == 1 and "duda_hart_p" in chosen and pd.notna(chosen["duda_hart_p"]):
            rule = "the Duda-Hart test"
        sentences.append(f"For {chosen['method']}, {rule} chooses K = {chosen['clusters']}.")
    return sentences


def _main_method(methods: dict[str, Any]) -> str:
    """Return the method that the report leads with: EM if it was asked for, and otherwise the first."""
    if "em" in methods:
        return "em"
    return next(iter(methods))


def _candidate_models(saved: Saved) -> pd.DataFrame | None:
    """Return the models that EM chose among, or None if it had no choice to make."""
    if saved.has("models.csv") and len(saved.frame("models.csv")) > 1:
        return saved.frame("models.csv")
    return None


def _finding(saved: Saved) -> str:
    """Say which model was chosen, which clusters it has, and how far they can be trusted."""
    record = saved.record("fit.json")
    models = _candidate_models(saved)
    sentences = []
    if models is not None:
        chosen = models[models.chosen].iloc[0]
        model = chosen.covariance
        if "tails" in models:
            model = f"{chosen.tails} components and {model}"
        rule = criterion_in_words(_criterion(saved))
        sentences.append(f"Of {len(models)} models, {rule} chooses {model} with K = {chosen.clusters}.")
    sentences += _own_choice_sentences(saved)
    sentences.append(_sizes_sentence(record["methods"], saved.frame("labels.csv")))

    one_cluster_bic = record["bic"]["1"]
    fitted_bic = record["bic"][str(record["clusters"])]
    if record["clusters"] > 1 and one_cluster_bic is not None and fitted_bic is not None:
        if one_cluster_bic <= fitted_bic:
            sentences.append("But BIC prefers one cluster.")
        elif models is None:
            sentences.append("BIC prefers that to one cluster.")

    methods = record["methods"]
    sentences += _tails_sentences(methods.get("em", {}))
    compared = compared_methods(methods, _command(saved))
    scored = {name: methods[name] for name in compared if "ari" in methods[name]}
    if scored:
        sentences += _known_classes_sentences(scored)
    elif len(compared) > 1:
        sentences.append(_agreement_sentence(record, compared))
    for warning in record.get("warnings", []):  # earlier releases recorded none
        if warning["is_serious"]:
            sentences.append(f"Warning: {_in_lower_case(warning['problem'])}. Try {warning['flag']}.")
    return " ".join(sentences)


def _in_lower_case(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _tails_sentences(em: dict[str, Any]) -> list[str]:
    if "df" not in em:
        return []
    values = [f"{df:.1f}" for df in em["df"]]
    if len(set(values)) == 1:
        values = values[:1]
    outliers = counted(em["outliers"], "outlier")
    return [f"The t components have {listed(values)} degrees of freedom, and {outliers}."]


def _sizes_sentence(methods: dict[str, Any], labels: pd.DataFrame) -> str:
    name = _main_method(methods)
    clusters = len(methods[name]["weights"])
    sizes = labels[f"{name}_label"].value_counts().reindex(range(1, clusters + 1), fill_value=0)
    return f"{name} finds {counted(clusters, 'cluster')}, of {listed(f'{size:,}' for size in sizes)} rows."


def _known_classes_sentences(scored: dict[str, Any]) -> list[str]:
    """Name the method that is nearest the known classes. Scores on different rows are kept apart."""
    aris = {name: method["ari"] for name, method in scored.items()}
    if len({method.get("rows_scored") for method in scored.values()}) == 1:
        return [f"Nearest the known classes: {_nearest(aris)}."]
    return [
        f"Against the known classes, em has an ARI of {aris.pop('em'):.2f}.",
        f"The other methods are scored on the complete rows alone, where the best is {_nearest(aris)}.",
    ]


def _nearest(aris: dict[str, float]) -> str:
    highest = max(aris.values())
    nearest = [method for method, ari in aris.items() if ari == highest]
    return f"{listed(nearest)} (ARI {highest:.2f})"


def _agreement_sentence(record: dict[str, Any], compared: list[str]) -> str:
    pairs = [pair for pair in record["agreement"] if {pair["method"], pair["versus"]} <= set(compared)]
    lowest_percent = int(100 * min(pair["agreement"] for pair in pairs))
    subject = "Any two methods"
    if len(compared) < len(record["methods"]):
        subject = f"Any two of {listed(compared)}"
    rows = "rows"
    if len({record["methods"][name].get("rows_used") for name in compared}) > 1:
        rows = "complete rows"
    if lowest_percent == 100:
        return f"{subject} agree on all {rows}."
    return f"{subject} agree on at least {lowest_percent}% of {rows}."


def _design(saved: Saved) -> dict[str, str]:
    record = saved.record("fit.json")
    config = saved.config
    data = f"{config['data']}: {counted(record['rows_used'], 'row')} of {listed(record['columns'])}"
    if record["rows_missing"]:
        data += f", after leaving out {record['rows_missing']:,} with missing values"
    methods = [method_in_words(name, name, config["methods"][name]) for name in record["methods"]]
    measures = ["Estimates", "agreement between methods", "BIC"]
    measures += [words for key, words in _OPTIONAL_MEASURES.items() if key in record]
    return {
        "Aims": "To cluster one data set, and to see how far the methods agree.",
        "Data": f"{data}.",
        "Methods": "; ".join(methods) + ".",
        "Measures": f"{listed(measures)}.",
        "Seed": f"{config['seed']}, for the random starts and any resampling.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    record = saved.record("fit.json")
    columns = record["columns"]
    methods = record["methods"]
    frame = saved.frame("labels.csv")
    # The fitted columns stand just before `label`. They are found by position, as they may have been renamed.
    end = list(frame).index("label")
    labelled = {}
    for name in methods:
        rows = frame[frame[f"{name}_label"].notna()]
        data = rows.iloc[:, end - len(columns) : end].to_numpy(float).T
        labelled[name] = Labelled(data, rows[f"{name}_label"].to_numpy(int) - 1)

    drawings = {"fit": methods_figure(labelled, columns, methods)}
    if len(columns) > 1:
        name = _main_method(methods)
        drawings["pairs"] = pairs_figure(labelled[name], columns, name, methods[name])
    models = _candidate_models(saved)
    if models is not None:
        drawings["models"] = models_figure(models, _criterion(saved).replace("blrt", "bic"))
    return drawings


def _failures(saved: Saved) -> list[Block]:
    """List the notes that are about a method, or about an analysis that could not be made."""
    openings = (*saved.config["methods"], "No ")
    return failure_list(note for note in saved.report().notes if note.startswith(openings))


def _command(saved: Saved) -> list[str]:
    """Return the arguments that repeat the fit."""
    run = saved.record("run.json")
    if "command" in run:
        return run["command"]
    # An earlier release recorded no command.
    config = saved.config
    flags = config["read"] | {"clusters": config["clusters"], "seed": config["seed"]}
    return ["fit", config["data"], *as_flags(flags)]


PRESENTER = Presenter(_finding, _design, _figures, _failures, command=_command)
