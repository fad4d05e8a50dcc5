# The reconstruction that compare-table5 had in mixsim 0.2: two crossed ellipses.
study: compare
title: "Yuen, Table 5: 1,000 points in overlapping clusters (reconstructed with crossed ellipses)"
published: 5
seed: 128
components:                # five times the variance along an axis at 45 degrees, one way and the other
  - {mean: [0, 0, 0], cov: [[0.534, 0.356, 0], [0.356, 0.534, 0], [0, 0, 0.178]]}
  - {mean: [1, 0, 0], cov: [[0.534, -0.356, 0], [-0.356, 0.534, 0], [0, 0, 0.178]]}
separation: 2.8            # moves the second mean this many standard deviations from the first
eta: 0.5
n: 1000
sizes: fixed
replicates: 1000
methods:
  separation: {method: separation, bandwidth: 0.1}
  proposed: {method: classification, start: split, max_iterations: 2000}
  mixture: &em {method: em, start: split, tolerance: 1e-9, max_iterations: 2000}
  literal: {<<: *em, update: literal}
notes:
  - "The scenario is reconstructed, since the paper gives no parameters. It was chosen to fit this table's separation and proposed Norms."
  - "mixture is a correct EM. literal, which the paper does not have, is its equation 2 read literally: a point counts towards its likelier cluster only."
  - "sample.png stands in for the paper's lost Figure 3."
