"""Write the finding of a fit from its saved files: the clusters, their caveats, and the other methods."""

from typing import Any

import pandas as pd

from mixsim.fitting.predict.new_rows import saved_mixture
from mixsim.fitting.report.choices import criterion_in_words
from mixsim.fitting.report.clusters import in_prose, leading_method
from mixsim.fitting.report.profiles import most_separating
from mixsim.methods.counting.choice import rival_by_gap
from mixsim.report.earlier_releases import with_facts_of_fit
from mixsim.report.saved import Saved
from mixsim.report.text import counted, listed

_VARIABLES_NAMED = 3
_USUAL_MOST_CLUSTERS = 9


def finding(saved: Saved) -> str:
    """Say which clusters there are, how their number came about, and how far they can be trusted."""
    record = saved.record("fit.json")
    methods = record["methods"]
    lead = leading_method(methods)
    sizes = saved_sizes(saved, lead)
    is_fixed = _number_was_fixed(saved, lead)

    sentences = _model_sentences(saved) + _own_choice_sentences(saved)
    if is_fixed:
        sentences.append(
            f"With the number of clusters fixed at {len(sizes)} and not chosen from the data, "
            f"{_division(lead, sizes)}."
        )
    else:
        sentences.append(f"{_division(lead, sizes)}.")
    sentences += _warnings(record, lead)
    sentences += _one_cluster_sentences(record, is_fixed)
    if is_fixed:
        sentences.append(_range_sentence(record, len(sizes)))
    sentences += _variables_sentences(record["columns"], methods[lead])
    sentences += _tails_sentences(methods.get("em", {}))

    compared = _saved_run(saved)["compared"]
    scored = {name: methods[name] for name in compared if "ari" in methods[name]}
    if scored:
        sentences += _known_classes_sentences(scored)
    elif len(compared) > 1:
        sentences.append(_agreement_sentence(record, compared))
    return " ".join(sentences)


def _saved_run(saved: Saved) -> dict[str, Any]:
    return with_facts_of_fit(saved.record("run.json"), saved.record("fit.json")["methods"])


def saved_command(saved: Saved) -> list[str]:
    """Return the arguments that repeat the fit."""
    return list(_saved_run(saved)["command"])


def saved_criterion(saved: Saved) -> str:
    """Return the criterion by which EM chose among models."""
    return str(saved.config["methods"]["em"].get("criterion", "bic"))


def candidate_models(saved: Saved) -> pd.DataFrame | None:
    """Return the models that EM chose among, or None if it had no choice to make."""
    if saved.has("models.csv") and len(saved.frame("models.csv")) > 1:
        return saved.frame("models.csv")
    return None


def saved_sizes(saved: Saved, method: str) -> list[int]:
    """Count the rows in each of a method's clusters."""
    clusters = len(saved.record("fit.json")["methods"][method]["weights"])
    counts = saved.frame("labels.csv")[f"{method}_label"].value_counts()
    return counts.reindex(range(1, clusters + 1), fill_value=0).tolist()


def _number_was_fixed(saved: Saved, lead: str) -> bool:
    """Return whether the leading method's number of clusters came from a flag or a default."""
    if len(_saved_run(saved)["clusters_asked"]) > 1:
        return False
    models = candidate_models(saved)
    if models is not None and models.clusters.nunique() > 1:
        return False
    if saved.has("criteria.csv") and (saved.frame("criteria.csv").method == lead).sum() > 1:
        return False
    # A user's method may ignore the number that it is given.
    record = saved.record("fit.json")
    was_given = saved.config["methods"][lead].get("clusters")
    return bool(was_given) or len(record["methods"][lead]["weights"]) == record["clusters"]


def _model_sentences(saved: Saved) -> list[str]:
    """Say what EM's criterion chose. Only the things that differed among the models are named."""
    models = candidate_models(saved)
    if models is None:
        return []
    chosen = models[models.chosen].iloc[0]
    choices = []
    if models.clusters.nunique() > 1:
        choices.append(counted(chosen.clusters, "cluster"))
    if "tails" in models and models.tails.nunique() > 1:
        choices.append(f"{chosen.tails} components")
    if models.covariance.nunique() > 1 or not choices:
        choices.append(f"the covariance model {chosen.covariance}")
    rule = criterion_in_words(saved_criterion(saved))
    return [f"Of {len(models)} models, {rule} chooses {listed(choices)}."]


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
        sentences.append(f"For {chosen['method']}, {rule} chooses {counted(chosen['clusters'], 'cluster')}.")
        if rival := rival_by_gap(candidates[candidates.method == chosen["method"]].to_dict("records")):
            sentences.append(
                f"But the gap is far larger at {rival['clusters']} clusters ({rival['gap']:.2f} against "
                f"{chosen['gap']:.2f}), which --set {chosen['method']}.gap_rule=largest would choose."
            )
    return sentences


def _division(method: str, sizes: list[int]) -> str:
    if len(sizes) == 1:
        return f"{in_prose(method)} puts all {sizes[0]:,} rows in one cluster"
    counts = [f"{size:,}" for size in sizes]
    if len(sizes) > _USUAL_MOST_CLUSTERS:
        return f"{in_prose(method)} gives {len(sizes)} clusters, of {min(sizes):,} to {max(sizes):,} rows"
    return f"{in_prose(method)} gives clusters of {listed(counts)} rows"


def _warnings(record: dict[str, Any], lead: str) -> list[str]:
    sentences = []
    method = record["methods"][lead]
    warnings = record.get("warnings", [])  # earlier releases recorded none
    if any(lead in warning.get("explains_collapse", []) for warning in warnings):
        sentences.append("Warning: a covariance became singular, so do not trust this fit.")
    elif method["collapsed_components"]:
        sentences.append("Warning: a cluster collapsed onto too few distinct rows, so do not trust this fit.")
    elif not method["converged"]:
        sentences.append(f"Warning: {in_prose(lead)} did not converge.")
    if "not_identified" in method:
        first, *others = method["not_identified"]
        sentences.append(f"Warning: {first[0].lower()}{first[1:]}")
        if others:
            sentences.append("The notes name more such cases.")
    for warning in warnings:
        if warning["is_serious"]:
            problem = warning["problem"][0].lower() + warning["problem"][1:]
            sentences.append(f"Warning: {problem}. Try {warning['flag']}.")
    return sentences


def _one_cluster_sentences(record: dict[str, Any], is_fixed: bool) -> list[str]:
    clusters = record["clusters"]
    one_cluster_bic = record["bic"]["1"]
    fitted_bic = record["bic"][str(clusters)]
    if clusters == 1 or one_cluster_bic is None or fitted_bic is None:
        return []
    if one_cluster_bic <= fitted_bic:
        return [f"But BIC prefers one cluster to EM's fit of {clusters}, so these clusters may not be real."]
    if is_fixed:
        return [f"BIC prefers {clusters} clusters to one."]
    return []


def _range_sentence(record: dict[str, Any], clusters: int) -> str:
    """Suggest a range that reaches beyond the fixed number, and a criterion that these data allow."""
    flag = f"--clusters 1-{max(_USUAL_MOST_CLUSTERS, clusters + 1)}"
    if "em" in record["skipped"]:
        return f"To choose the number from the data, use {flag} --method kmeans --criterion silhouette."
    return f"To choose the number from the data, use {flag}."


def _variables_sentences(columns: list[str], method: dict[str, Any]) -> list[str]:
    mixture = saved_mixture(method)
    if len(columns) <= _VARIABLES_NAMED or (mixture.weights > 0).sum() < 2:
        return []
    names = [columns[variable] for variable in most_separating(mixture, _VARIABLES_NAMED)]
    return [f"The clusters differ most in {listed(names)}."]


def _tails_sentences(em: dict[str, Any]) -> list[str]:
    if "df" not in em:
        return []
    values = [f"{df:.1f}" for df in em["df"]]
    if len(set(values)) == 1:
        values = values[:1]
    outliers = counted(em["outliers"], "outlier")
    return [f"EM's t components have {listed(values)} degrees of freedom, and labels.csv marks {outliers}."]


def _known_classes_sentences(scored: dict[str, Any]) -> list[str]:
    """Name the method that is nearest the known classes. Scores on different rows are kept apart."""
    aris = {name: method["ari"] for name, method in scored.items()}
    opening = "Against the known classes,"
    if len(aris) == 1:
        ((name, ari),) = aris.items()
        return [f"{opening} {in_prose(name)} has an adjusted Rand index of {ari:.2f}."]
    if len({method.get("rows_scored") for method in scored.values()}) == 1:
        return [f"{opening} the best adjusted Rand index is {_best(aris)}."]
    return [
        f"{opening} EM has an adjusted Rand index of {aris.pop('em'):.2f}.",
        f"The other methods are scored on the complete rows alone, where the best index is {_best(aris)}.",
    ]


def _best(aris: dict[str, float]) -> str:
    highest = max(aris.values())
    nearest = [in_prose(method) for method, ari in aris.items() if ari == highest]
    return f"{highest:.2f}, from {listed(nearest)}"


def _agreement_sentence(record: dict[str, Any], compared: list[str]) -> str:
    pairs = [pair for pair in record["agreement"] if {pair["method"], pair["versus"]} <= set(compared)]
    lowest_percent = int(100 * min(pair["agreement"] for pair in pairs))
    names = listed(map(in_prose, compared))
    subject = f"Any two of {names}"
    if len(compared) == 2:
        subject = f"The methods {names}"
    elif len(compared) == len(record["methods"]):
        subject = "Any two methods"
    rows = "rows"
    if len({record["methods"][name].get("rows_used") for name in compared}) > 1:
        rows = "complete rows"
    if lowest_percent == 100:
        return f"{subject} agree on all {rows}."
    if len(compared) == 2:
        return f"{subject} agree on {lowest_percent}% of {rows}."
    return f"{subject} agree on at least {lowest_percent}% of {rows}."
