"""What EM tells of a search: the rows of models.csv and maxima.csv, and notes on what it passed over."""

from collections.abc import Iterator
from typing import Any

from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.maxima import Maximum
from mixsim.methods.em.search import Search, SearchResult
from mixsim.model.families import shown_name


def _sizes_text(maximum: Maximum) -> str:
    return "/".join(f"{size:.0f}" for size in sorted(maximum.sizes, reverse=True))


def _name_and_score(candidate: Candidate, criterion: str) -> str:
    """Write, for example, "VEV with K = 3 (BIC 562.55)"."""
    row = candidate.criteria()
    model = row["covariance"]
    if candidate.tails == "t":
        model += " of t components"
    return f"{model} with K = {candidate.clusters} ({criterion.upper()} {row[criterion]:.2f})"


def _model_rows(search: Search, result: SearchResult) -> Iterator[dict[str, Any]]:
    for candidate in result.candidates:
        note = candidate.failure
        if search.problem.is_users_data and candidate.lack_of_support:
            note = f"the data cannot support it: {candidate.lack_of_support}"
        row = candidate.criteria() | {"chosen": candidate is result.chosen, "note": note}
        if "t" in search.options.tails:
            row["tails"] = candidate.tails
        yield row


def _maxima_rows(chosen: Candidate) -> Iterator[dict[str, Any]]:
    for maximum in chosen.maxima:
        yield {
            "log_likelihood": maximum.log_likelihood,
            "log_evidence": maximum.evidence - chosen.best.evidence,
            "starts": maximum.starts,
            "sizes": _sizes_text(maximum),
            "converged": maximum.run.converged,
            "collapsed": bool(maximum.collapsed),
            "chosen": maximum is chosen.best,
        }


def _notes_on_maxima(chosen: Candidate) -> Iterator[str]:
    """Explain why a likelier maximum of the chosen model did not win."""
    if chosen.best.collapsed:
        return
    intact = [maximum for maximum in chosen.maxima if not maximum.collapsed]
    likeliest = max(intact, key=lambda maximum: maximum.log_likelihood)
    if likeliest.log_likelihood > chosen.best.log_likelihood + 1e-3:
        reason = "a cluster of it has too few rows"
        if likeliest.is_sound:
            reason = "its evidence is weaker"
        yield (
            f"a likelier maximum (log-likelihood {likeliest.log_likelihood:.2f}, sizes "
            f"{_sizes_text(likeliest)}) was passed over, as {reason}."
        )

    collapsed = [maximum for maximum in chosen.maxima if maximum.collapsed]
    if collapsed:
        sizes = [round(maximum.sizes[k]) for maximum in collapsed for k in maximum.collapsed]
        rows = str(min(sizes))
        if max(sizes) > min(sizes):
            rows += f" to {max(sizes)}"
        collapsed_starts = sum(maximum.starts for maximum in collapsed)
        all_starts = sum(maximum.starts for maximum in chosen.maxima)
        yield f"{collapsed_starts} of {all_starts} starts collapsed onto {rows} row(s), and were set aside."


def _notes_on_models(search: Search, result: SearchResult) -> Iterator[str]:
    """Explain why another model did not win, and warn if the winner is in doubt."""
    chosen = result.chosen
    criterion = search.options.information_criterion
    if chosen.lack_of_support:
        yield f"the data are too few to trust this fit: {chosen.lack_of_support}."

    fitted = [candidate for candidate in result.candidates if not candidate.failure]
    lost_families = set(search.families) - {candidate.family for candidate in fitted}
    if lost_families and 1 in search.counts:  # even one cluster is singular, so the columns are to blame
        yield (
            f"{len(lost_families)} of the {len(search.families)} covariance families could not be fitted. "
            "Look for a constant or linearly dependent column, or for more columns than rows."
        )

    lowest = min(fitted, key=search.score)
    if search.score(lowest) < search.score(chosen):
        yield (
            f"{_name_and_score(lowest, criterion)} scores better, but was not allowed to win: "
            f"{lowest.lack_of_support}."
        )

    if search.options.choose == "evidence" and len(result.candidates) > 1:
        rival = search.likeliest_rival(result)
        if rival:
            yield (
                "the evidence rule changed which model wins. At its likeliest maximum, "
                f"{_name_and_score(rival, criterion)} would beat {_name_and_score(chosen, criterion)}, but "
                "that maximum has weaker evidence. The option choose: likelihood "
                "(--set em.choose=likelihood) ranks maxima by likelihood alone."
            )


def details_of(search: Search, result: SearchResult) -> dict[str, Any]:
    """Return the fields of a `Fit` that describe the search."""
    notes = list(_notes_on_maxima(result.chosen))
    if search.problem.is_users_data and not result.chosen.failure:
        notes += _notes_on_models(search, result)
    return {
        "covariance": shown_name(result.chosen.family, result.chosen.p),
        "models": list(_model_rows(search, result)),
        "maxima": list(_maxima_rows(result.chosen)),
        "notes": tuple(notes),
    }
