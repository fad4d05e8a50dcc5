# Arguments: a CSV whose columns are the sample's number and the variables, and K. Prints every label.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], header = FALSE)
labels <- lapply(split(table[-1], table[[1]]), function(x) {
  model <- if (ncol(x) == 1) "V" else "VVV"
  fit <- tryCatch(Mclust(x, G = as.integer(arguments[2]), modelNames = model, verbose = FALSE), error = function(e) NULL)
  if (is.null(fit)) rep(0, nrow(x)) else fit$classification
})
cat("[", paste(unlist(labels), collapse = ","), "]")
