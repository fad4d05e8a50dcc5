# Arguments: a CSV of points, the most clusters, the models with commas between or "all", and how often to time it.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
x <- as.matrix(read.csv(arguments[1], header = FALSE))
models <- if (arguments[3] == "all") NULL else strsplit(arguments[3], ",")[[1]]
run <- function() Mclust(x, G = 1:as.integer(arguments[2]), modelNames = models, verbose = FALSE)
set.seed(1)
seconds <- min(replicate(as.integer(arguments[4]), system.time(fit <<- run())[["elapsed"]]))
bic <- -unclass(fit$BIC)
cells <- sprintf('"%s %s": %.10g', colnames(bic)[col(bic)], rownames(bic)[row(bic)], bic)[!is.na(bic)]
cat(sprintf('{"seconds": %g, "model": "%s %d", "labels": [%s], "bic": {%s}}', seconds, fit$modelName, fit$G,
            paste(fit$classification, collapse = ","), paste(cells, collapse = ",")))
