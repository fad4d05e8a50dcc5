"""A program that calls mixsim in several ways, and prints each part of its own state that a call changed."""

import logging
import os
import pickle
import random
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import matplotlib as mpl
import numba
import numpy as np
from distributed import LocalCluster
from support import SMALL, blobs
from threadpoolctl import threadpool_info, threadpool_limits

import mixsim
import mixsim.api

FOLDER = Path.cwd()
sys.path.insert(0, str(FOLDER))
import helpers  # noqa: E402


def state():
    files = {name: str(vars(module).get("__file__")) for name, module in sys.modules.copy().items() if module}
    own = {name: sys.modules[name] for name, file in files.items() if file.startswith(str(FOLDER))}
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    return {
        "own modules": {name: (module, dict(vars(module))) for name, module in own.items()},
        "sys.path": list(sys.path),
        "sys.meta_path": list(sys.meta_path),
        "thread limits": {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()},
        "excepthook": threading.excepthook,
        "warnings": list(warnings.filters),
        "logger levels": {log.name: log.level for log in loggers if getattr(log, "level", 0)},
        "signals": {number: signal.getsignal(number) for number in signal.valid_signals()},
        "cloudpickle": cloudpickle.list_registry_pickle_by_value(),
        "environment": dict(os.environ),
        "matplotlib": dict(dict.items(mpl.rcParams)),  # read so as not to choose a backend
        "numba": {name: repr(value) for name, value in vars(numba.config).items() if name.isupper()},
        "numpy's random state": pickle.dumps(np.random.get_state()),
        "Python's random state": random.getstate(),
    }


def check(name, call, exempt=None):
    before = state()
    call()
    for part, value in state().items():
        if value != before[part] and part != exempt:
            print(f"{name} changed {part}")


def cut(data):
    import helpers

    return data[:, 0] > helpers.THRESHOLD


def late(data):
    from sklearn.cluster import KMeans  # noqa: F401 (it loads OpenMP)

    return data[:, 0] > 1.5


def study(method, **options):
    mixsim.run_study(SMALL | {"methods": [method, "kmeans"]}, **options)


def overlapping():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda method: study(method, jobs=1), ["cut", "em", "cut", "em"]))


def main():
    helpers.THRESHOLD = 3.0
    mixsim.register("late", late)
    study("late", jobs=1)
    for pool in threadpool_info():
        if pool["user_api"] == "openmp" and pool["num_threads"] != int(os.environ["OMP_NUM_THREADS"]):
            print("a library that loaded during the run kept our limit")
    numba.njit(lambda: 0)()  # numba sets itself up on its first compilation
    threadpool_limits({"blas": 2, "openmp": 5})
    check("register", lambda: mixsim.register("cut", cut))
    check("fit", lambda: mixsim.fit(blobs(0)))
    check("fit with own method", lambda: mixsim.fit(blobs(0), "cut"))
    for jobs in (1, 2):
        check(f"built-in methods, {jobs}", lambda jobs=jobs: study("em", jobs=jobs, out="out"))
        check(f"own function, {jobs}", lambda jobs=jobs: study("cut", jobs=jobs))
        check(f"plugin, {jobs}", lambda jobs=jobs: study("own", jobs=jobs, plugins=["plugin/own.py"]))
    check("overlapping runs", overlapping)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options |= {"worker_dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        # The scheduler is a thread of this program, and it draws from Python's generator.
        address = cluster.scheduler_address
        check("a cluster", lambda: study("cut", scheduler=address), exempt="Python's random state")
    if "nogil" in str(warnings.filters):
        print("compiling left its warning filter behind")
    print(f"THRESHOLD is {helpers.THRESHOLD}")


if __name__ == "__main__":
    main()
