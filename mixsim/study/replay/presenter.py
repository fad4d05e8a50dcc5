"""The presenter of `replay` makes the finding, the design and the figure from a run's saved files."""

from mixsim.report.drawing import Drawing, draw_clusters, drawing, label
from mixsim.report.presenter import Presenter, repeat_from_record
from mixsim.report.prose import populations
from mixsim.report.saved import Saved
from mixsim.report.text import listed
from mixsim.study.results.grid import describe

_MOST_PANELS = 12


def _finding(saved: Saved) -> str:
    """Name the methods that misclassify the fewest points."""
    rates = {name: fit["mcr"] for name, fit in saved.record("fits.json")["methods"].items()}
    if not rates:
        return "No method gave a fit."
    lowest = min(rates.values())
    best = [name for name, rate in rates.items() if rate == lowest]
    return f"In this one sample, the fewest points ({lowest:.1%}) are misclassified by {listed(best)}."


def _design(saved: Saved) -> dict[str, str]:
    record = saved.record("fits.json")
    config = saved.config
    return {
        "Aims": "To look at one sample of a study, and at each method's fit to it.",
        "Data": f"The cell {describe(record['cell'])}. {populations(config)}",
        "Methods": listed(config["methods"]) + ".",
        "Measures": "The study's own, on this sample alone.",
        "Replicates": f"Number {record['replicate']:,}, with seed {config['seed']}.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    """Draw the sample once with its true clusters, and once with each method's."""
    table = saved.frame("data.csv")
    titles = ["true cluster", *saved.record("fits.json")["methods"]]
    dimensions = table.shape[1] - len(titles)  # the variables come first, then a column for each title
    table = table[
        table.iloc[:, : min(dimensions, 2)].notna().all(axis=1)
    ]  # a point needs both its coordinates
    if table.empty:
        return {}
    points = table.iloc[:, :dimensions].to_numpy(float).T
    titles = titles[:_MOST_PANELS]
    columns = 3
    if len(titles) == 4:  # four panels make a square
        columns = 2
    caption = "The sample, by true and by fitted cluster."
    with drawing(caption, len(titles), columns=columns, size=(3.6, 3), sharey=True) as plot:
        for position, title in enumerate(titles):
            labels = table.iloc[:, dimensions + position].to_numpy(int) - 1
            draw_clusters(plot.panels[position], points, labels, list(table.columns))
            plot.panels[position].set_title(label(title))
        plot.legend_below()
    return {"sample": plot}


def _command(saved: Saved) -> list[str]:
    """Return the arguments that repeat this replay from its own run.json."""
    record = saved.record("fits.json")
    cell = ",".join(f"{name}={value}" for name, value in record["cell"].items() if value is not None)
    _study, _config, *plugin_flags = repeat_from_record(saved)
    return ["replay", "run.json", *plugin_flags, "--replicate", str(record["replicate"]), "--cell", cell]


PRESENTER = Presenter(_finding, _design, _figures, command=_command)
