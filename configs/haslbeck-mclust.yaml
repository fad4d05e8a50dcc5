# Haslbeck, Vermunt & Waldorp (2023), The impact of ordinal scales on Gaussian mixture recovery.
# The design is read from the authors' scripts, and the values are tallied from their raw runs
# (jmbh/OrdinalGMMSim_reparchive at a9c787f). The article shows them as figures.
study: simulate
title: "Haslbeck, Vermunt & Waldorp (2023): does BIC find K? Fitted as mclust does"
seed: 2023
published: papers/haslbeck/values.csv
published_source: the authors' result files
scenarios: papers/haslbeck/components.csv
n: [1000, 2500, 10000]
sizes: fixed
categories: [0, 5]
replicates: 100
methods:
  EEE: &bic {method: em, like: mclust, clusters: 1-7, covariance: EEE}
  VVV: {<<: *bic, covariance: VVV}
measures: [right_clusters, clusters_found]
notes:
  - "The design and the reference values come from the authors' scripts and result files, not from the article."
  - "separation is their Kullback-Leibler divergence between components, and categories = 0 is continuous data."
  - "Where K does not divide N they drop one point, and we do not."
