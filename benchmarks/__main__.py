import os
import platform
import sys
from importlib import import_module

from tabulate import tabulate

NAMES = (
    "em",
    "shapes",
    "components",
    "first_run",
    "accuracy",
    "accuracy_unclean",
    "default_start",
    "search",
    "like_mclust",
    "error_rates",
    "columns",
    "one_cluster",
    "rules_for_k",
    "far_rows",
    "cautions",
    "overlap",
    "plan",
    "engine",
    "cores",
    "scaling",
    "tables",
    "partitions",
    "fit",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"no benchmark is named {unknown.pop()}. Choose from: {', '.join(NAMES)}.")
table = []
for name in sys.argv[1:] or NAMES:
    for row in import_module(f"benchmarks.{name}").rows():
        print(f"{row.what}: {row.measured}", file=sys.stderr)
        table.append([row.what, row.measured, row.target, {None: "", True: "yes", False: "NO"}[row.met]])
print(
    f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n"
)
print(tabulate(table, ["What", "Measured", "Target", "Met"], tablefmt="github", disable_numparse=True))
