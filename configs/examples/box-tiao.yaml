# Box and Tiao's model, as Symons (1970) describes it: outliers share the mean and have 5 times the sd.
study: darwin
title: "Darwin's data with a common mean and h = 5"
data: [-67, -48, 6, 8, 14, 16, 23, 24, 28, 29, 41, 49, 56, 60, 75]
h: 5
priors:
  - means: [0, 0]
    strength: 1e-6             # next to no knowledge of where the means lie,
    correlation: 0.999999999999  # but they differ by about 0.001 sd at most
    beta: [9.5e6, 0.5e6]       # and the share of outliers is as good as fixed at 0.05
