"""Run `mixsim fit`: read the file, fit the methods, analyse the fits, and write the folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mixsim.core.errors import InputError, RunError
from mixsim.core.values import Settings
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.known_classes import known_classes
from mixsim.fitting.checks.cautions import dropped_rows_caution
from mixsim.fitting.method_fits import MethodFits, fit_methods
from mixsim.fitting.method_options import (
    FewCompleteRows,
    default_methods,
    given_by_method,
    method_options,
    refusal,
    rows_for,
    unsuitable_methods,
    unused_option_notes,
)
from mixsim.fitting.report.files import result_files
from mixsim.fitting.report.presenter import PRESENTER
from mixsim.fitting.report.sections import fit_report
from mixsim.fitting.request import FitRequest
from mixsim.fitting.results import analyse
from mixsim.fitting.rows import points_in
from mixsim.methods.checks import TooWide, check_points, without_rounding_noise
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document, folder_name
from mixsim.readers.data.table import DataTable, read_table
from mixsim.report.folder import open_folder
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver


def fit_file(
    request: FitRequest, workers: Workers, out: Path, formats: tuple[str, ...]
) -> tuple[Printout, Path]:
    """Carry out the request, and return the report to print and the folder that was written."""
    catalogue = Catalogue(request.plugins)
    table = read_table(request.path, request.reading, request.truth)
    values, on_rounding = without_rounding_noise(table.values, table.names)
    table = replace(table, values=values, reading_notes=table.reading_notes + on_rounding)
    names = list(dict.fromkeys(request.methods)) or default_methods(catalogue)
    with Document(table.source, {}).blame():
        methods = {name: catalogue.methods[name] for name in names}
    given = request.given_options(table.source, methods)
    options = method_options(given, names, catalogue, table.values, request.counts)

    em_rows = rows_for(catalogue.methods["em"], options["em"], table.values)  # no method uses more
    with _naming_causes(table, options["em"], on_rounding), Document(table.source, {}).blame():
        check_points(points_in(table.values, em_rows), min(request.counts))
    classes = None
    if request.truth:
        classes = known_classes(table, request.truth, em_rows)
    with _naming_causes(table, options["em"], on_rounding):
        method_fits = _fit_requested_methods(request, table, names, options, catalogue, workers)
    results = analyse(request, table, method_fits, classes, catalogue, workers)
    for method, own in given_by_method(given).items():
        results.unused_options += unused_option_notes(
            method, own, options[method], table.values, request.counts
        )

    name = folder_name(request.path)
    files = {"report.json": fit_report(name, results), **result_files(request, results)}
    with open_folder(out / name) as folder:
        origin = Origin("fit", table.identity, (request.path,))
        return deliver(folder, files, origin, PRESENTER, formats), folder.path


@contextmanager
def _naming_causes(table: DataTable, em_options: Settings, on_rounding: list[str]) -> Iterator[None]:
    """Add to a refusal that a column was made constant or that many rows were dropped, which may be why."""
    try:
        yield
    except InputError as error:
        sentences = [str(error), *on_rounding]
        if caution := dropped_rows_caution(table.values, em_options):
            sentences.append(f"{caution.problem}. EM can use them with {caution.flag}.")
        raise InputError(" ".join(sentences)) from None


def _require_a_willing_method(
    table: DataTable, names: list[str], options: dict[str, Settings], catalogue: Catalogue, counts: list[int]
) -> None:
    """Stop before any work if every method refuses the size of the data or the number of clusters."""
    reasons = []
    for name in names:
        method = catalogue.methods[name]
        n = int(rows_for(method, options[name], table.values).sum())
        error = refusal(method, options[name], (n, len(table.names)), counts)
        if error is None:
            return
        reasons.append(f"{name}: {error}")
    raise InputError(f"{table.source}: no method can be fitted. {' '.join(reasons)}")


def _fit_requested_methods(
    request: FitRequest,
    table: DataTable,
    names: list[str],
    options: dict[str, Settings],
    catalogue: Catalogue,
    workers: Workers,
) -> MethodFits:
    """Fit the methods that suit the data. At least one of them must succeed."""
    counts = request.counts
    values = table.values
    unsuitable = unsuitable_methods(values, table.names, options, catalogue, min(counts))
    none_can_run = all(name in unsuitable for name in names)
    # A constant or repeated column is most likely a slip, so it stops a run that named no method.
    has_faulty_column = "em" in unsuitable and not isinstance(unsuitable["em"], TooWide)
    if none_can_run or (has_faulty_column and not request.methods):
        error = unsuitable[names[0]]
        if isinstance(error, FewCompleteRows):
            raise InputError(f"{table.source}: {names[0]}: {error} Only --method em uses incomplete rows.")
        raise InputError(f"{table.source}: {error} --method kmeans needs no covariance.")
    _require_a_willing_method(table, names, options, catalogue, counts)

    method_fits = fit_methods(values, counts, names, options, unsuitable, catalogue, request.seed, workers)
    if not method_fits.fits:
        reasons = " ".join(f"{method}: {reason}" for method, reason in method_fits.skipped.items())
        raise RunError(f"{table.source}: no method could be fitted. {reasons}")
    return method_fits
