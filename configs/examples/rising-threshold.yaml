study: analytic
title: "A counterexample to Proposition 6: a k-means threshold that rises with eta"
components:
  - {mean: 0, sd: 1}
  - {mean: 1, sd: 4}
eta: [0.1, 0.3, 0.5, 0.7, 0.9]
