study: darwin
title: "Two variables, with and without a prior (made-up points)"
data: [[0, 0.2], [0.4, -0.5], [-0.7, 0.1], [0.3, 0.9], [-0.2, -0.8], [1.1, 0.4], [-0.9, 0.7], [1.9, 1.7], [3.4, 3.1], [4.1, 2.6], [3.6, 4.0]]
priors:
  - {means: [[0, 0], [3, 3]], strength: 1, beta: [3, 1]}
  - {vague: true, size_factor: false}   # the least within-cluster sum of squares: Edwards & Cavalli-Sforza
