study: simulate
title: A choice of K, against printed values
seed: 12
scenarios: shapes.csv
n: 60
categories: [0, 7]
replicates: 20
methods:
  bic: {method: em, clusters: 1-3, covariance: [EII, VVV]}
  kmeans: {clusters: 2-4}
measures: [right_clusters, clusters_found, {poor: {measure: mcr, above: 0.2}}]
published: printed.csv
