"""How the results of `darwin` are told."""

import re

import numpy as np

from mixsim.methods.partition.posterior import sorted_order
from mixsim.outputs.blocks import notes_of
from mixsim.outputs.drawing import Drawing, colour, drawing, label, thinned
from mixsim.outputs.prose import compact
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import bullets, counted, listed


def _finding(saved: Saved) -> str:
    counts = saved.frame("partitions.csv").query("rank == 1").partition.str.count("2")
    priors = "the prior" if len(counts) == 1 else f"the {len(counts)} priors"
    amount = (
        counted(counts.max(), "observation")
        if counts.nunique() == 1
        else f"{counts.min()} to {counts.max()} observations"
    )
    finding = f"Under {priors}, the most probable partition sets {amount} apart."
    pairs = re.findall(r"([\d.]+) \(printed ([\d.]+)\)", saved.text("table.md"))
    return (
        finding
        + f" {sum(a == b for a, b in pairs)} of {len(pairs)} printed values match to their digits."
        * bool(pairs)
    )


def _design(saved: Saved) -> dict[str, str]:
    config, rows = saved.config, saved.frame("observations.csv").query("prior == 1")
    is_exact = set(saved.frame("partitions.csv").method) == {"exact"}
    return {
        "Aims": "To find the most probable partition into a main cluster and outliers (Symons 1970).",
        "Data": f"{counted(int(rows.outlier_probability.notna().sum()), 'complete observation')}.",
        "Methods": (
            f"Two normal components whose sds are as 1 to {config['h']:g}. Priors: "
            f"{listed(map(compact, config['priors']), 6)}."
        ),
        "Measures": "The posterior probability of each partition, and of each observation being an outlier.",
        "Replicates": "None: every partition is enumerated."
        if is_exact
        else f"Gibbs sampling, with seed {config['seed']}.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    observations = saved.frame("observations.csv").dropna(subset="outlier_probability")
    best = saved.frame("partitions.csv").query("rank == 1").partition.tolist()[:12]
    columns = [name for name in observations.columns if name.startswith("value")]
    names = saved.record("run.json").get("columns", columns)
    caption, size = (
        "Each observation's probability of being an outlier.",
        (3.6, 2.6) if len(best) > 1 else (6, 3.4),
    )
    with drawing(caption, len(best), columns=3, size=size, sharey=True) as result:
        for number, (panel, partition) in enumerate(zip(result.panels, best, strict=True), 1):
            rows = observations[observations.prior == number]
            shown = thinned(len(rows))
            rows = rows.iloc[sorted_order(rows[columns].to_numpy().T)[shown]]
            points, chance = rows[columns].to_numpy(), rows.outlier_probability.to_numpy()
            panel.set(title=f"Prior {number}", xlabel=label(names[0]))
            if len(columns) > 1:
                dots = panel.scatter(
                    points[:, 0], points[:, 1], c=chance, vmin=0, vmax=1, s=18, cmap="viridis"
                )
                panel.set_ylabel(label(names[1]))
                continue
            panel.vlines(points[:, 0], 0, chance, color="0.8", linewidth=1)
            for k in range(2):
                side = np.frombuffer(partition.encode(), "S1")[shown] == b"12"[k : k + 1]
                name = f"component {k + 1} in the most probable partition"
                panel.plot(points[side, 0], chance[side], "os"[k], color=colour(k), label=name)
            panel.set_ylim(-0.04, 1.04)
        if len(columns) > 1:
            result.figure.colorbar(dots, ax=result.panels, label="probability of being an outlier")
        else:
            result.figure.supylabel("probability of being an outlier", fontsize=10)
        result.legend_below(2 if len(best) > 1 else 1)
    return {"outliers": result}


def _failures(saved: Saved) -> str:
    return bullets(note for note in notes_of(saved.text("table.md")) if note.startswith("Prior ")) or "None."


PRESENTER = Presenter(_finding, _design, _figures, _failures)
