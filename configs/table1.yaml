# The reading of the paper that explains most of its cells: see `mixsim readings`.
# configs/readings/as-stated-table1.yaml follows its text instead.
study: simulate
title: "Qiu & Tamhane (2007), Table 1: N(1, 1) and N(3, 1)"
published: 1  # the printed values are in papers/qiu-tamhane/table1.csv
seed: 2007
components:
  - {mean: 1, sd: 1}
  - {mean: 3, sd: 1}
eta: [0.1, 0.2, 0.3, 0.4, 0.5]
n: [50, 500, 5000, 50000]
sizes: drawn               # not stated in the paper
replicates: {total_observations: 1000000}   # 20 times the paper's 50,000
matching: best             # not stated in the paper
methods:
  mm:
    method: em
    covariance: equal
    start:
      means: [0.5, 4]      # with no variances given, the start takes the whole sample's, as the paper does
      weights: [0.5, 0.5]
    tolerance: 1e-5        # not stated in the paper
    max_iterations: 10000
  kmeans:
    method: kmeans
    start: optimal         # not stated in the paper
departures:
  - "k-means takes its global optimum and clusters are relabelled to fit best, though the paper mentions neither."
notes:
  - "Not stated in the paper: we draw cluster sizes, stop EM at a change under 1e-5, take the global optimum of k-means, and relabel clusters to fit best."
  - "This reading was picked by looking at the printed numbers, so it is evidence of what the authors did, not proof. For the text as stated, run configs/readings/as-stated-table1.yaml."
