"""How one replayed replicate is told."""

from mixsim.outputs.blocks import notes_of
from mixsim.outputs.drawing import Drawing, draw_clusters, drawing, label
from mixsim.outputs.prose import populations
from mixsim.outputs.report import Presenter, repeat_from_record
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import bullets, listed
from mixsim.studies.summary import describe


def _finding(saved: Saved) -> str:
    rates = {name: fit["mcr"] for name, fit in saved.record("fits.json")["methods"].items()}
    best = [name for name, rate in rates.items() if rate == min(rates.values())]
    return (
        f"In this one sample, the fewest points ({rates[best[0]]:.1%}) are misclassified by {listed(best)}."
        if best
        else "No method gave a fit."
    )


def _design(saved: Saved) -> dict[str, str]:
    record, config = saved.record("fits.json"), saved.config
    return {
        "Aims": "To look at one sample of a study, and at each method's fit to it.",
        "Data": f"The cell {describe(record['cell'])}. {populations(config)}",
        "Methods": listed(config["methods"]) + ".",
        "Measures": "The study's own, on this sample alone.",
        "Replicates": f"Number {record['replicate']:,}, with seed {config['seed']}.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    table, names = saved.frame("data.csv"), ["true cluster", *saved.record("fits.json")["methods"]]
    p, count = table.shape[1] - len(names), min(len(names), 12)
    with drawing(
        "The sample, by true and by fitted cluster.",
        count,
        columns=2 if count == 4 else 3,
        size=(3.6, 3),
        sharey=True,
    ) as plot:
        for position, (panel, name) in enumerate(zip(plot.panels, names, strict=False)):
            draw_clusters(
                panel,
                table.iloc[:, :p].to_numpy(float).T,
                table.iloc[:, p + position].to_numpy(int) - 1,
                list(table.columns),
            )
            panel.set_title(label(name))
        plot.legend_below()
    return {"sample": plot}


def _command(saved: Saved) -> list[str]:
    record = saved.record("fits.json")
    cell = ",".join(f"{name}={value}" for name, value in record["cell"].items() if value is not None)
    return [
        "replay",
        "run.json",
        *repeat_from_record(saved)[2:],
        "--replicate",
        str(record["replicate"]),
        "--cell",
        cell,
    ]


PRESENTER = Presenter(
    _finding,
    _design,
    _figures,
    lambda saved: bullets(notes_of(saved.text("table.md"))) or "None.",
    command=_command,
)
