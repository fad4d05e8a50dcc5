# The paper gives no parameters. docs/yuen.md says which of these were fitted to its tables.
study: compare
title: "Yuen, Table 4: 10,000 points in close clusters (scenario fitted to the paper's tables)"
published: 4
seed: 128
components:                # the line of the means lies at 40 degrees to the first variable
  - {mean: [0, 0, 0], sd: 1}
  - {mean: [0.766, 0.643, 0], sd: 1.5}
separation: 5.546          # in pooled standard deviations, which puts the means 7.07 apart
eta: 0.5
n: 10000
sizes: fixed
replicates: 1000
truth_divisor: n-1/2       # ad hoc: it gives the printed Norms of a perfect split
measures: [usual_norms]
methods:
  separation: {method: separation, bins: 30}
  proposed: {method: classification, start: median, max_iterations: 2000}
  squared: {method: em, update: squared, start: median, tolerance: 1e-15, max_iterations: 2000}
  mixture: {method: em, start: median, max_iterations: 2000}
  literal: {method: em, update: literal, start: median, max_iterations: 2000}
notes:
  - "squared is EM as the paper seems to have run it: the responsibilities enter the covariances squared. It is judged against the printed mixture column."
  - "mixture is a correct EM. literal is the paper's equation 2 read literally: a point counts towards its likelier cluster only."
