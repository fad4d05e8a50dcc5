study: compare
seed: 5
components: [{mean: [0, 0, 0], sd: 1}, {mean: [1, 0, 0], sd: 1}]
bayes_error: 0.02
n: 100
sizes: fixed
replicates: 12
methods:
  separation: {}
  proposed: classification
  mixture: {method: em, start: split}
