# Yuen says that regime switching may bias every estimate when the labels are no Markov chain.
# At persistence 0 the labels are independent; at 0.9 they come in runs.
study: simulate
title: "Is the regime-switching model biased when labels are independent?"
seed: 1
components:
  - {mean: 0, sd: 1}
  - {mean: 3, sd: 1}
eta: 0.4
persistence: [0, 0.9]
n: [200, 2000]
replicates: 1000
methods:
  markov: {method: markov, start: split}
  em: {method: em, start: split}
measures: [bias, rmse]
