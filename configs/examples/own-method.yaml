# mixsim configs my_methods .
# mixsim simulate own-method --plugin my_methods.py
study: simulate
title: "Methods of one's own beside k-means (needs --plugin my_methods.py)"
seed: 1
components:
  - {mean: 0, sd: 1}
  - {mean: 3, sd: 1}
eta: [0.2, 0.5]
n: 100
replicates: 200
methods:
  median: {method: quantile-split}
  fifth: {method: quantile-split, quantile: 0.2}
  kmeans: {}
