# van Lissa (2022), Determining the appropriate number of classes. We know of no article on this archived study.
# The design is read from its scripts, and the values are tallied from its raw runs on normal data
# (cjvanlissa/ic_mixture at 35db1e3, CC BY 4.0).
study: simulate
title: "van Lissa (2022): which criterion counts the classes?"
seed: 2022
published: papers/vanlissa/printed.csv
published_source: the author's result files
components: [{mean: 0, sd: 1}, {mean: 1, sd: 1}]
separation: [1, 2.75, 3.88]
n: [40, 100, 300]
sizes: fixed
replicates: 400
methods:
  two classes: &em {method: em, covariance: equal, restarts: 20, accelerate: true, stop: likelihood, tolerance: 1e-7}
  aic: {<<: *em, clusters: 1-3, criterion: aic}
  bic: {<<: *em, clusters: 1-3, criterion: bic}
  sabic: {<<: *em, clusters: 1-3, criterion: sabic}
  blrt: {<<: *em, clusters: 1-3, criterion: blrt, sequence: down, restarts: 5, tolerance: 1e-6}
measures: [chose, entropy, log_likelihood]
notes:
  - "The design and the reference values come from the author's scripts and result files."
  - "The author fitted with Mplus. The numbers of starts and of bootstrap draws, and the stopping rule, are ours."
  - "The author's bootstrap rule takes the largest K whose test against K - 1 rejects."
