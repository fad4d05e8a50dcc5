"""Runs a mixsim command, and prints the seconds that its parts took. Imports count towards the total."""

import json
import time
from contextlib import suppress
from typing import Any

began = time.perf_counter()
spent = {"loops": 0.0, "saving": 0.0, "reports": 0.0}


def watch(owner: Any, name: str, part: str) -> None:
    function = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        spent[part] += time.perf_counter() - start
        return result

    setattr(owner, name, timed)


def main() -> None:
    from mixsim.cli.main import main as mixsim
    from mixsim.engine import checkpoint, tasks
    from mixsim.report import presenter as report
    from mixsim.scenarios.base import Scenario

    # Each of these is a few calls of compiled code, NumPy's or ours, on a whole block of replicates.
    for owner, name in (
        (Scenario, "draw"),
        (tasks, "run_trial"),
        (tasks, "score"),
    ):
        watch(owner, name, "loops")
    watch(checkpoint.Checkpoint, "save", "saving")
    watch(report, "report_files", "reports")
    with suppress(SystemExit):
        mixsim()
    print(json.dumps(spent | {"total": time.perf_counter() - began}))


if __name__ == "__main__":
    main()
