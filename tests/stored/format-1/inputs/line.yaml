study: simulate
title: One variable
notes: [A note.]
seed: 3
components: [{mean: 0, sd: 1}, {mean: 4, sd: 1.5}]
eta: [0.3, 0.5]
n: 60
replicates: {total_observations: 600}
measures: [ari, bias, rmse]
leave_out: [collapsed]
sweep: {mm.tolerance: [1e-3, 1e-6]}
methods:
  mm: {method: em, start: {means: [0, 4], weights: true}}
  kmeans: {}
  separation: {}
  classification: {}
  partition: {}
  markov: {start: split}
  bayes: {}
