study: analytic
title: "A counterexample to Proposition 3: k-means with three fixed points"
components:
  - {mean: 0, sd: 1}
  - {mean: 6, sd: 1}
eta: [0.95, 0.96, 0.97, 0.98, 0.99]
