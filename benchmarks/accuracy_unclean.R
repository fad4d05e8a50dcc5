# Arguments: a CSV whose columns are the sample's number and the variables, K, the largest K to search, and
# "noise" or "families". Prints, for each sample, the K chosen by BIC and then every label at the true K.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], header = FALSE)
results <- lapply(split(table[-1], table[[1]]), function(x) {
  start <- list()
  searched <- NULL # all 14 families
  if (arguments[4] == "noise") {
    # mclust needs a first guess at the noise: the quarter of the rows with the furthest fifth neighbour.
    reach <- apply(as.matrix(dist(x)), 1, function(d) sort(d)[6])
    start <- list(noise = reach > quantile(reach, 0.75))
    searched <- "VVV"
  }
  fit <- function(G, families) {
    tryCatch(Mclust(x, G = G, modelNames = families, initialization = start, verbose = FALSE), error = function(e) NULL)
  }
  at_true <- fit(as.integer(arguments[2]), "VVV")
  best <- fit(1:as.integer(arguments[3]), searched)
  # Every row gets its likeliest cluster, as it does from the other programs, even if it is likelier noise.
  labels <- if (is.null(at_true)) rep(0, nrow(x)) else max.col(at_true$z[, 1:at_true$G, drop = FALSE], "first")
  c(if (is.null(best)) 0 else best$G, labels)
})
cat("[", paste(unlist(results), collapse = ","), "]")
