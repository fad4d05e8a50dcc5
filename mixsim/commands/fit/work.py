"""Run `mixsim fit`: read the file, fit the methods, analyse the fits, and write the folder."""

from pathlib import Path

from mixsim.commands.fit.analyses import analyse
from mixsim.commands.fit.files import result_files
from mixsim.commands.fit.presenter import PRESENTER
from mixsim.commands.fit.report import fit_report
from mixsim.commands.fit.request import FitRequest
from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, RunError
from mixsim.engine.workers import Workers
from mixsim.inference.known_classes import known_classes
from mixsim.inference.method_fits import MethodFits, fit_methods
from mixsim.inference.method_options import default_methods, method_options, unsuitable_methods
from mixsim.inputs.config.document import Document, folder_name
from mixsim.inputs.data.table import DataTable, read_table
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.checks import TooWide, check_points
from mixsim.outputs.folder import open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver


def fit_file(
    request: FitRequest, workers: Workers, out: Path, formats: tuple[str, ...]
) -> tuple[Printout, Path]:
    """Carry out the request, and return the report to print and the folder that was written."""
    catalogue = Catalogue(request.plugins)
    table = read_table(request.path, request.reading, request.truth)
    points = table.values[table.complete]
    classes = None
    if request.truth:
        classes = known_classes(table, request.truth)

    method_fits = _fit_requested_methods(request, table, points, catalogue, workers)
    results = analyse(request, table, points, method_fits, classes, catalogue, workers)

    name = folder_name(request.path)
    files = {"report.json": fit_report(name, results), **result_files(request, results)}
    with open_folder(out / name) as folder:
        origin = Origin("fit", table.identity, (request.path,))
        return deliver(folder, files, origin, PRESENTER, formats), folder.path


def _fit_requested_methods(
    request: FitRequest, table: DataTable, points: Floats, catalogue: Catalogue, workers: Workers
) -> MethodFits:
    """Check the data and the options, and fit the methods. At least one of them must succeed."""
    counts = request.counts
    try:
        check_points(points, min(counts))
    except ValueError as error:
        raise InputError(f"{table.source}: {error}") from None
    names = list(dict.fromkeys(request.methods)) or default_methods(catalogue)
    with Document(table.source, {}).blame():
        methods = {name: catalogue.methods[name] for name in names}
    options = method_options(request.given_options(table.source, methods), names, catalogue, points, counts)

    unsuitable = unsuitable_methods(points, table.names, options, catalogue)
    none_can_run = all(name in unsuitable for name in names)
    # A constant or repeated column is most likely a slip, so it stops a run that named no method.
    has_faulty_column = "em" in unsuitable and not isinstance(unsuitable["em"], TooWide)
    if none_can_run or (has_faulty_column and not request.methods):
        raise InputError(f"{table.source}: {unsuitable[names[0]]} --method kmeans needs no covariance.")

    method_fits = fit_methods(points, counts, names, options, unsuitable, catalogue, request.seed, workers)
    if not method_fits.fits:
        reasons = " ".join(f"{method}: {reason}" for method, reason in method_fits.skipped.items())
        raise RunError(f"{table.source}: no method could be fitted. {reasons}")
    return method_fits
