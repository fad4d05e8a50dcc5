# Prints small data sets that come with R and MASS, whose manuals credit each.
sets <- list(attitude = attitude, fgl = MASS::fgl[1:9], mtcars = mtcars, longley = longley, swiss = swiss,
             USJudgeRatings = USJudgeRatings, UScereal = MASS::UScereal[2:10], state.x77 = data.frame(state.x77),
             stackloss = stackloss, trees = trees, rock = rock, USArrests = USArrests, crabs = MASS::crabs[4:8],
             LifeCycleSavings = LifeCycleSavings)
columns <- function(x) paste0("[", sapply(x, paste, collapse = ","), "]", collapse = ",")
cat("{", paste(sprintf('"%s": [%s]', names(sets), sapply(sets, columns)), collapse = ","), "}")
