study: simulate
title: A layout, t components and missing cells
seed: 21
layout: [simplex, random]
clusters: 3
dimensions: 2
separation: 5
df: 4
missing: [0, 0.1]
n: 90
replicates: 12
methods:
  em: {}
  t: {method: em, tails: t, missing: use, covariance: EEE}
  bic: {method: em, like: mclust, clusters: 1-4, covariance: [EII, VVV]}
  kmeans: {scale: true}
  ward: {clusters: 2-4, criterion: gap, draws: 10}
measures: [ari, right_clusters, bias]
