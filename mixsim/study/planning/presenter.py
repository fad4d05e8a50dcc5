"""Make the parts of a plan's report from its saved files, so that `mixsim report` can rebuild them."""

from mixsim.report.blocks import Block
from mixsim.report.presenter import Presenter, failure_list, repeat_from_record
from mixsim.report.prose import method_in_words, populations
from mixsim.report.saved import Saved
from mixsim.report.text import counted
from mixsim.study.planning.curve import Goal
from mixsim.study.planning.figure import curve_figures
from mixsim.study.planning.question import FOLDER
from mixsim.study.planning.report import goal_in_words


def _finding(saved: Saved) -> str:
    return saved.report().finding


def _design(saved: Saved) -> dict[str, str]:
    record = saved.record("run.json")
    asked = record["plan"]
    goal = goal_in_words(record["report"]["title"], Goal(asked["target"], asked["better"]))
    methods = [
        method_in_words(name, entry["method"], entry) for name, entry in saved.config["methods"].items()
    ]
    curve = saved.frame("curve.csv")
    total = counted(int(curve.replicates.sum() + curve.failures.sum()), "replicate")
    return {
        "Aims": f"To find the sample size, from {asked['min_n']:,} to {asked['max_n']:,}, for {goal}.",
        "Data": populations(saved.config),
        "Methods": "; ".join(methods) + ".",
        "Replicates": f"{total} in all. Most are near each answer, and curve.csv lists them.",
        "Seed": str(saved.config["seed"]),
    }


def _failures(saved: Saved) -> list[Block]:
    return failure_list(saved.record("run.json")["report"]["failures"])


def _command(saved: Saved) -> list[str]:
    """Return the arguments that repeat this plan from its own run.json."""
    record = saved.record("run.json")
    _study, _config, *plugin_flags = repeat_from_record(saved)
    arguments = ["plan", f"results/{record['report']['name']}/{FOLDER}/run.json", *plugin_flags]
    for name, value in record["plan"].items():
        arguments += [f"--{name.replace('_', '-')}", str(value)]
    return arguments


PRESENTER = Presenter(_finding, _design, curve_figures, _failures, command=_command)
