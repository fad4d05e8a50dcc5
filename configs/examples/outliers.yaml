# The prior that `mixsim darwin --data FILE` uses when it is given no config.
study: darwin
title: "Outliers under a vague prior"
data: [-67, -48, 6, 8, 14, 16, 23, 24, 28, 29, 41, 49, 56, 60, 75]
priors:
  - {vague: true, beta: [9.5, 0.5]}
