# Prints the labelled data sets that come with mclust, whose manual credits each.
suppressMessages(library(mclust))
one <- function(name, x, classes) sprintf('"%s": {"columns": [%s], "classes": [%s]}', name,
  paste0("[", sapply(x, paste, collapse = ","), "]", collapse = ","), paste(as.integer(factor(classes)), collapse = ","))
cat("{", paste(
  one("banknote", banknote[-1], banknote[[1]]), one("diabetes", diabetes[-1], diabetes[[1]]),
  one("thyroid", thyroid[-1], thyroid[[1]]), one("iris", iris[1:4], iris[[5]]),
  one("wdbc, 3 columns", wdbc[c("Texture_mean", "Area_extreme", "Smoothness_extreme")], wdbc$Diagnosis),
  sep = ","), "}")
