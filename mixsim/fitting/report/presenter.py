"""Work out the design, the figures and the failures of a fit from its saved files."""

from mixsim.fitting.report.clusters import leading_method, with_narrow_tables
from mixsim.fitting.report.figures import Labelled, methods_figure, models_figure, pairs_figure
from mixsim.fitting.report.finding import (
    candidate_models,
    finding,
    saved_command,
    saved_criterion,
    saved_sizes,
)
from mixsim.fitting.report.profiles import profile_figure
from mixsim.report.blocks import Report
from mixsim.report.drawing import Drawing
from mixsim.report.presenter import Presenter
from mixsim.report.prose import method_in_words
from mixsim.report.saved import Saved
from mixsim.report.text import counted, listed

# The keys that fit.json has only if a flag asked for them.
_OPTIONAL_MEASURES = {
    "test": "a bootstrap likelihood-ratio test",
    "intervals": "bootstrap intervals",
    "advice": "simulated error rates",
}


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
        "Aims": "To find and describe the clusters in one data set, and to see how far the methods agree.",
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

    lead = leading_method(methods)
    profiles = profile_figure(columns, lead, methods[lead], saved_sizes(saved, lead))
    by_method = methods_figure(labelled, columns, methods)
    if len(columns) == 1:  # a histogram then says more than a profile of one point, so it comes first
        drawings = {"fit": by_method, "profiles": profiles}
    else:
        pairs = pairs_figure(labelled[lead], columns, lead, methods[lead])
        drawings = {"profiles": profiles, "pairs": pairs, "fit": by_method}
        if len(methods[lead]["weights"]) == 1:  # the profile of a single cluster is a flat line
            drawings = {"pairs": pairs} | drawings
    models = candidate_models(saved)
    if models is not None:
        drawings["models"] = models_figure(models, saved_criterion(saved).replace("blrt", "bic"))
    return drawings


def _tables(saved: Saved) -> Report:
    return with_narrow_tables(saved.report())


PRESENTER = Presenter(finding, _design, _figures, tables=_tables, command=saved_command)
