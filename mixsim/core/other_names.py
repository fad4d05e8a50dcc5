"""Lead from the names that R, mclust, Mplus, scikit-learn and pandas use to ours.

Such a name is never accepted, because its meaning may differ in detail. An error only points to our name.
"""

import re

# Each table gives, for a name of ours, the names that other programs use.
_METHOD_OPTIONS = {
    "restarts": "nstart n_init starts n_starts nrep nstarts random_starts",
    "max_iterations": "iter.max max_iter itmax maxit maxiter miterations iterations iter",
    "tolerance": "tol epsilon convergence mconvergence logcriterion rlogcriterion",
    "clusters": "G K n_components n_clusters centers centres classes n_classes nclass n_profiles",
    "covariance": "modelNames modelName covariance_type",
    "regularisation": "reg_covar regularization",
    "start": "init init_params initialization means_init weights_init precisions_init",
    "draws": "nboot B lrtbootstrap n_bootstrap",
}
_STUDY_KEYS = {
    "seed": "random_state set.seed stseed optseed random_seed rng",
    "n": "nobservations nobs n_samples sample_size",
    "replicates": "nreps nrep nsim replications reps",
    "dimensions": "n_features d p",
    "weights": "pro proportions lambda",
    "mean": "mu loc",
    "sd": "cluster_std sigma std",
    "cov": "sigma covariances",
}
_FLAGS = {
    "jobs": "n_jobs processors ncores cores mc.cores",
    "delimiter": "sep delim",
    "decimal": "dec",
    "skip": "skiprows",
    "footer": "skipfooter",
    "columns": "usecols usevariables col_select",
    "sheet": "sheet_name",
    "encoding": "fileEncoding",
    "test": "tech14 mclustBootstrapLRT",
}
_METHODS_AND_MEASURES = {
    "em": "GaussianMixture Mclust mclustBIC gmm mixture normalmixEM lpa estimate_profiles",
    "kmeans": "MiniBatchKMeans",
    "ward": "hclust agnes AgglomerativeClustering ward.D2 hierarchical",
    "markov": "GaussianHMM hmm depmix",
    "ari": "adjusted_rand_score adjustedRandIndex",
    "nmi": "normalized_mutual_info_score",
    "ami": "adjusted_mutual_info_score",
    "mcr": "classError errorRate",
    "silhouette": "silhouette_score",
    "log_likelihood": "loglik",
}


def _folded(name: str) -> str:
    """Return a name without the case and punctuation in which iter.max, iter_max and --iter-max differ."""
    return re.sub(r"[-_. ]", "", name).casefold()


def our_names(name: str) -> list[str]:
    """List our names for what another program calls `name`, the likeliest first. Ours match too."""
    found = []
    for table in (_METHOD_OPTIONS, _STUDY_KEYS, _FLAGS, _METHODS_AND_MEASURES):
        for ours, theirs in table.items():
            if _folded(name) in map(_folded, [ours, *theirs.split()]):
                found.append(ours)
    return found


def is_method_option(name: str) -> bool:
    """Say whether this name of ours is an option of some built-in method."""
    return name in _METHOD_OPTIONS


def is_top_level_key(name: str) -> bool:
    """Say whether this name of ours is a key at the top level of a study's config."""
    return name in _STUDY_KEYS and name not in ("mean", "sd", "cov")


def where_it_belongs(name: str) -> str:
    """Return a sentence that says where an option or a key of ours is given, or "" for any other name."""
    if name == "seed":
        return "Give it at the top level of a config, as --seed, or as seed= in Python."
    if name == "jobs":
        return "Give it as --jobs, or as jobs= to run_study or plan."
    if is_method_option(name):
        return "It is an option of some methods, such as em, and is given under such a method's name."
    if is_top_level_key(name):
        return "It is a key at the top level of a study's config."
    return ""
