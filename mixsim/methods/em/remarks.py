"""What EM tells of a search: the rows of models.csv and maxima.csv, and notes on what it passed over."""

from collections.abc import Iterator
from typing import Any

from mixsim.methods.em.candidates import NARROW_CLUSTER, Candidate
from mixsim.methods.em.maxima import Maximum
from mixsim.methods.em.search import Search, SearchResult
from mixsim.model.families import shown_name


def _sizes_text(maximum: Maximum) -> str:
    return "/".join(f"{size:.0f}" for size in sorted(maximum.sizes, reverse=True))


def _described(search: Search, maximum: Maximum) -> str:
    return f"log-likelihood {maximum.log_likelihood - search.log_jacobian:.2f}, sizes {_sizes_text(maximum)}"


def _name_and_score(search: Search, candidate: Candidate) -> str:
    """Write, for example, "VEV with K = 3 (BIC 562.55)"."""
    criterion = search.options.information_criterion
    row = candidate.criteria()
    value = row[criterion] + 2 * search.log_jacobian
    model = row["covariance"]
    if candidate.tails == "t":
        model += " of t components"
    return f"{model} with K = {candidate.clusters} ({criterion.upper()} {value:.2f})"


def _model_rows(search: Search, result: SearchResult) -> Iterator[dict[str, Any]]:
    has_penalties = any(candidate.rounding_penalty for candidate in result.candidates)
    for candidate in result.candidates:
        note = candidate.failure
        if candidate.lack_of_support:
            note = f"the data cannot support it: {candidate.lack_of_support}"
        row = candidate.criteria() | {"chosen": candidate is result.chosen, "note": note}
        if has_penalties:
            row["rounding_penalty"] = candidate.rounding_penalty
        if "t" in search.options.tails:
            row["tails"] = candidate.tails
            row["background_gain"] = search.background_gain(candidate)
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


def _notes_on_maxima(search: Search, chosen: Candidate) -> Iterator[str]:
    """Explain why a likelier maximum of the chosen model did not win."""
    if chosen.best.collapsed:
        return
    intact = [maximum for maximum in chosen.maxima if not maximum.collapsed]
    likeliest = max(intact, key=lambda maximum: maximum.log_likelihood)
    if chosen.displaced:
        yield (
            f"another maximum ({_described(search, chosen.displaced)}) was passed over, as it fits the "
            "clusters much worse once scattered rows are set aside as background."
        )
    elif likeliest.log_likelihood > chosen.best.log_likelihood + 1e-3:
        reason = "a cluster of it has too few rows"
        if likeliest.is_sound:
            reason = "its evidence is weaker"
            if (
                likeliest.log_likelihood - likeliest.inflation
                < chosen.best.log_likelihood - chosen.best.inflation
            ):
                reason = "it owes its lead to the rounding of the data"
        elif likeliest.is_narrow:
            reason = NARROW_CLUSTER
        yield (f"a likelier maximum ({_described(search, likeliest)}) was passed over, as {reason}.")

    collapsed = [maximum for maximum in chosen.maxima if maximum.collapsed]
    if collapsed:
        sizes = [round(maximum.sizes[k]) for maximum in collapsed for k in maximum.collapsed]
        rows = str(min(sizes))
        if max(sizes) > min(sizes):
            rows += f" to {max(sizes)}"
        collapsed_starts = sum(maximum.starts for maximum in collapsed)
        all_starts = sum(maximum.starts for maximum in chosen.maxima)
        yield (
            f"{collapsed_starts} of {all_starts} starts collapsed onto {rows} row(s), and were set aside. "
            "That is common, and needs no action."
        )


def _notes_on_better_scores(search: Search, fitted: list[Candidate], chosen: Candidate) -> Iterator[str]:
    """Explain why models with a lower criterion than the winner's did not win."""
    criterion = search.options.information_criterion
    winning_score = search.score(chosen)
    better = [candidate for candidate in fitted if search.score(candidate) < winning_score]
    better.sort(key=search.score)
    barred = [candidate for candidate in better if search.is_barred(candidate)]
    if barred:
        yield (
            f"{_name_and_score(search, barred[0])} scores better, but was not allowed to win: "
            f"{barred[0].lack_of_support}."
        )

    rival = next((candidate for candidate in better if candidate not in barred), None)
    if rival is None:
        return
    if chosen.with_background and search.background_gain(chosen):
        yield (
            f"about {chosen.with_background.share:.0%} of the rows look like an even background, and not "
            f"like a cluster. {_name_and_score(search, rival)} scores better than "
            f"{_name_and_score(search, chosen)}, but the latter scores best once each t mixture may have "
            f"a uniform background, which lowers its {criterion.upper()} by "
            f"{search.background_gain(chosen):.2f}. The fit shown is the plain t mixture. The option "
            "allow_background: false (--set em.allow_background=false) turns this rule off."
        )
    else:
        yield (
            f"{_name_and_score(search, rival)} scores better, but its clusters are so narrow that the "
            f"rounding of the data lowers its {criterion.upper()} by {rival.rounding_penalty:.2f}. "
            "It loses once that is added back."
        )


def _notes_on_models(search: Search, result: SearchResult) -> Iterator[str]:
    """Explain why another model did not win, and warn if the winner is in doubt."""
    chosen = result.chosen
    if chosen.lack_of_support == NARROW_CLUSTER:
        yield f"the data are too coarse to trust this fit: {NARROW_CLUSTER}, which inflates the likelihood."
    elif chosen.lack_of_support:
        yield f"the data are too few to trust this fit: {chosen.lack_of_support}."

    elif chosen.best.is_coarse and len(result.candidates) > 1:
        yield (
            "the data are rounded to a step that is wide beside the clusters. No fit with a cluster narrower "
            "than the rounding error could win, and the others were charged what they gain from the rounding."
        )

    fitted = [candidate for candidate in result.candidates if not candidate.failure]
    lost_families = set(search.families) - {candidate.family for candidate in fitted}
    if lost_families and 1 in search.counts:  # even one cluster is singular, so the columns are to blame
        yield (
            f"{len(lost_families)} of the {len(search.families)} covariance families could not be fitted. "
            "Look for a constant or linearly dependent column, or for more columns than rows."
        )

    yield from _notes_on_better_scores(search, fitted, chosen)

    if search.options.choose == "evidence" and len(result.candidates) > 1:
        rival = search.likeliest_rival(result)
        if rival:
            yield (
                "the evidence rule changed which model wins. At its likeliest maximum, "
                f"{_name_and_score(search, rival)} would beat {_name_and_score(search, chosen)}, but "
                "that maximum has weaker evidence. The option choose: likelihood "
                "(--set em.choose=likelihood) ranks maxima by likelihood alone."
            )


def details_of(search: Search, result: SearchResult) -> dict[str, Any]:
    """Return the fields of a `Fit` that describe the search."""
    notes = list(_notes_on_maxima(search, result.chosen))
    if not result.chosen.failure:
        notes += _notes_on_models(search, result)
    return {
        "covariance": shown_name(result.chosen.family, result.chosen.p),
        "models": list(_model_rows(search, result)),
        "maxima": list(_maxima_rows(result.chosen)),
        "notes": tuple(notes),
    }
