# Arguments: a file of numbers, and the number of draws. mclust runs at its own defaults.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
x <- scan(arguments[1], quiet = TRUE)
set.seed(1)
seconds <- system.time(
  test <- mclustBootstrapLRT(x, modelName = "V", nboot = as.integer(arguments[2]), maxG = 1, verbose = FALSE)
)[["elapsed"]]
cat(sprintf('{"seconds": %.6g, "tolerance": %g, "statistic": %.9g}',
            seconds, emControl()$tol[1], test$obs[1]))
