# Arguments: a CSV of points, the most clusters, and the models with commas between, or "all".
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
x <- as.matrix(read.csv(arguments[1], header = FALSE))
models <- if (arguments[3] == "all") NULL else strsplit(arguments[3], ",")[[1]]
run <- function() Mclust(x, G = 1:as.integer(arguments[2]), modelNames = models, verbose = FALSE)
set.seed(1)
seconds <- min(replicate(2, system.time(fit <<- run())[["elapsed"]]))
bic <- -unclass(fit$BIC)
cells <- sprintf('"%s %s": %.10g', colnames(bic)[col(bic)], rownames(bic)[row(bic)], bic)[!is.na(bic)]
cat(sprintf('{"seconds": %g, "model": "%s %d", "labels": [%s], "bic": {%s}}', seconds, fit$modelName, fit$G,
            paste(fit$classification, collapse = ","), paste(cells, collapse = ",")))
