"""Run `mixsim fit`: read the file, fit the methods, analyse the fits, and write the folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mixsim.core.errors import InputError, RunError
from mixsim.engine.thread_limits import one_library_thread
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.known_classes import known_classes
from mixsim.fitting.checks.cautions import dropped_rows_caution
from mixsim.fitting.command import FitCommand
from mixsim.fitting.fit_data import CannotChoose, MethodFits, fit_data, reason_for
from mixsim.fitting.report.clusters import in_prose
from mixsim.fitting.report.files import result_files
from mixsim.fitting.report.presenter import PRESENTER
from mixsim.fitting.report.sections import fit_report
from mixsim.fitting.request import FewCompleteRows, FitRequest
from mixsim.fitting.results import analyse
from mixsim.methods.checks import TooWide, check_points
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document, folder_name
from mixsim.readers.data.table import read_table
from mixsim.report.folder import open_folder
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver


def fit_file(
    command: FitCommand, workers: Workers, out: Path, formats: tuple[str, ...]
) -> tuple[Printout, Path]:
    """Carry out the command, and return the report to print and the folder that was written."""
    catalogue = Catalogue(command.plugins)
    table = read_table(command.path, command.reading, command.truth)
    request = command.request_for(table, catalogue, workers)
    table = replace(
        table, values=request.values, reading_notes=table.reading_notes + request.notes_on_rounding
    )
    em_rows = request.rows["em"]  # no method uses more
    with _naming_causes(request), Document(table.source, {}).blame():
        check_points(request.points("em"), min(request.counts))
    classes = None
    if command.truth:
        classes = known_classes(table, command.truth, em_rows)
    with _naming_causes(request):
        _require_a_usable_method(request, table.source, named_methods=bool(command.methods))
        method_fits = _fit(request, table.source)
    results = analyse(command, request, table, method_fits, classes, catalogue)

    name = folder_name(command.path)
    files = {"report.json": fit_report(name, results), **result_files(command, results)}
    with open_folder(out / name) as folder:
        origin = Origin("fit", table.identity, (command.path,))
        return deliver(folder, files, origin, PRESENTER, formats), folder.path


@contextmanager
def _naming_causes(request: FitRequest) -> Iterator[None]:
    """Add to a refusal that a column was made constant or that many rows were dropped, which may be why."""
    try:
        yield
    except InputError as error:
        sentences = [str(error), *request.notes_on_rounding]
        if caution := dropped_rows_caution(request.values, request.options["em"]):
            sentences.append(f"{caution.problem}. EM can use them with {caution.flag}.")
        raise InputError(" ".join(sentences)) from None


def _require_a_usable_method(request: FitRequest, source: str, *, named_methods: bool) -> None:
    """Stop before any work if no method suits the data, their size or the number of clusters."""
    unsuitable = request.unsuitable
    names = list(request.methods)
    # A constant or repeated column is most likely a slip, so it stops a run that named no method.
    has_faulty_column = "em" in unsuitable and not isinstance(unsuitable["em"], TooWide)
    if all(name in unsuitable for name in names) or (has_faulty_column and not named_methods):
        error = unsuitable[names[0]]
        if isinstance(error, FewCompleteRows):
            raise InputError(f"{source}: {names[0]}: {error} Only --method em uses incomplete rows.")
        raise InputError(f"{source}: {error} --method kmeans needs no covariance.")
    if all(map(request.refusal, names)):
        reasons = " ".join(f"{name}: {request.refusal(name)}" for name in names)
        raise InputError(f"{source}: no method can be fitted. {reasons}")


def _fit(request: FitRequest, source: str) -> MethodFits:
    """Fit the methods, of which at least one must succeed."""
    try:
        with one_library_thread():
            method_fits = fit_data(request)
    except CannotChoose as failure:
        name, reason = in_prose(failure.method), reason_for(failure.error)
        raise InputError(
            f"--clusters: {name} chooses the number, and could not be fitted: {reason}"
        ) from None
    reasons = [f"{method}: {reason}" for method, reason in method_fits.skipped.items()]
    if not method_fits.fits:
        raise RunError(f"{source}: no method could be fitted. {' '.join(reasons)}")
    return method_fits
