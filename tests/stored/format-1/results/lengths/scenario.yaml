# The mixture that `mixsim fit` estimated. Edit it, and run it with `mixsim simulate`.
study: simulate
title: Expected misclassification under the fitted mixture
seed: 0
components:
- mean: [9.862902299361156, 19.9471425664339]
  cov:
  - [1.254404547846353, 0.3286792624809001]
  - [0.3286792624809001, 1.3070070364851099]
- mean: [13.972449866134138, 23.099808152321046]
  cov:
  - [0.6767533816604462, -0.29160264592680274]
  - [-0.29160264592680274, 0.6067618426631265]
eta: 0.5007322986367924
n: 60
replicates: 1000
methods:
  em: {method: em, restarts: 30, tolerance: 1e-09, max_iterations: 20000, accelerate: true}
  kmeans: {method: kmeans}
  separation: {method: separation}
  classification: {method: classification}
  partition: {method: partition}
  markov: {method: markov}
notes: ['This assumes that the fitted normal mixture is the truth. If it is not, EM is flattered.']
