# Arguments: a CSV of points, and a number of iterations. The start is that of em.py.
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
x <- as.matrix(read.csv(arguments[1], header = FALSE))
iterations <- as.integer(arguments[2])
p <- ncol(x)
spread <- array(diag(p), c(p, p, 2))
variance <- if (p == 1) list(sigmasq = c(1, 1)) else list(sigma = spread, cholsigma = spread)
model <- if (p == 1) "V" else "VVV"
start <- list(pro = c(0.5, 0.5), mean = drop(cbind(rep(-1, p), rep(1, p))), variance = variance)
z <- estep(data = drop(x), modelName = model, parameters = start)$z
run <- function() me(data = drop(x), modelName = model, z = z, control = emControl(tol = 0, itmax = iterations))
fit <- run()
calls <- max(1, round(2e6 / length(x) / iterations))
seconds <- min(replicate(5, system.time(for (i in seq_len(calls)) run())[["elapsed"]])) / calls
cat(sprintf('{"seconds": %.9g, "iterations": %d, "log_likelihood": %.15g}',
            seconds, abs(attr(fit, "info")[["iterations"]]), fit$loglik))
