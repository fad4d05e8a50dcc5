"""The presenter of `darwin` makes the finding, the design and the figure from a run's saved files."""

from mixsim.papers.symons.config import DarwinConfig
from mixsim.papers.symons.figures import outlier_figure
from mixsim.papers.symons.printed import Entry, matches_print, printed_values
from mixsim.report.drawing import Drawing
from mixsim.report.presenter import Presenter
from mixsim.report.prose import compact
from mixsim.report.saved import Saved
from mixsim.report.text import counted, listed


def _printed_matches(saved: Saved) -> list[bool]:
    """Say, for each printed value that Table 2 shows, whether ours has the same digits."""
    config = DarwinConfig.model_validate(saved.config)
    if not config.lowest:
        return []
    printed = printed_values(config)
    # The last columns of table.csv are the partitions that `lowest` asks for.
    relative = saved.frame("table.csv").iloc[:, -len(config.lowest) :].to_numpy()
    matches = []
    for position in range(len(config.priors)):
        for column, outliers in enumerate(config.lowest):
            entry = Entry(position, outliers)
            if entry in printed:
                matches.append(matches_print(relative[position, column], printed[entry]))
    return matches


def _finding(saved: Saved) -> str:
    """Say how many outliers the best partitions have, and how many printed values we match."""
    best_partitions = saved.frame("partitions.csv").query("rank == 1").partition
    outliers = best_partitions.str.count("2")
    priors = "the prior"
    if len(best_partitions) > 1:
        priors = f"the {len(best_partitions)} priors"
    if outliers.nunique() == 1:
        amount = counted(outliers.max(), "observation")
    else:
        amount = f"{outliers.min()} to {outliers.max()} observations"
    finding = f"Under {priors}, the most probable partition sets {amount} apart."
    matches = _printed_matches(saved)
    if matches:
        finding += f" {sum(matches)} of {len(matches)} printed values match to their digits."
    return finding


def _design(saved: Saved) -> dict[str, str]:
    config = saved.config
    observations = saved.frame("observations.csv").query("prior == 1")
    complete = int(observations.outlier_probability.notna().sum())
    if set(saved.frame("partitions.csv").method) == {"exact"}:
        replicates = "None: every partition is enumerated."
    else:
        replicates = f"Gibbs sampling, with seed {config['seed']}."
    return {
        "Aims": "To find the most probable partition into a main cluster and outliers (Symons 1970).",
        "Data": f"{counted(complete, 'complete observation')}.",
        "Methods": (
            f"Two normal components whose sds are as 1 to {config['h']:g}. Priors: "
            f"{listed(map(compact, config['priors']), 6)}."
        ),
        "Measures": "The posterior probability of each partition, and of each observation being an outlier.",
        "Replicates": replicates,
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    return {"outliers": outlier_figure(saved)}


PRESENTER = Presenter(_finding, _design, _figures)
