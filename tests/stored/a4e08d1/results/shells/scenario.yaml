# The mixture that `mixsim fit` estimated. Edit it, and run it with `mixsim simulate`.
study: simulate
title: Expected misclassification under the fitted mixture
seed: 0
components:
- mean: [10.00782245555667, 20.01858041752623]
  cov:
  - [1.2011482075978164, 0.49249399749983536]
  - [0.49249399749983536, 1.184966488307578]
- mean: [14.831082798233387, 20.914885973311492]
  cov:
  - [1.2011482075978164, 0.49249399749983536]
  - [0.49249399749983536, 1.184966488307578]
- mean: [21.23164978343683, 27.18131861492644]
  cov:
  - [1.2011482075978164, 0.49249399749983536]
  - [0.49249399749983536, 1.184966488307578]
weights: [0.3302863441264731, 0.3363791579130704, 0.33333449796045655]
n: 90
replicates: 1000
methods:
  em:
    method: em
    covariance: EEE
    choose: evidence
    start: {rule: varied}
    restarts: 30
    tolerance: 1e-09
    max_iterations: 20000
    accelerate: true
  kmeans: {method: kmeans}
  markov: {method: markov}
notes: ['This assumes that the fitted normal mixture is the truth. If it is not, EM is flattered.']
