# Dalmaijer, Nord & Astle (2022), Statistical power for cluster analysis, BMC Bioinformatics 23:205.
# The design is read from the authors' scripts, and the values from their result files
# (esdalmaijer/cluster_power at 230504d, the preprint's material), not from the printed article.
study: simulate
title: "Dalmaijer, Nord & Astle (2022): the power of k-means"
seed: 2022
published: papers/dalmaijer/printed.csv
published_source: the authors' result files
replicates: 1000
methods:
  kmeans: {start: kmeans++, restarts: 100}
measures: [{power: {measure: silhouette, above: 0.5}}]
notes:
  - "The design and the reference values come from the authors' scripts and result files, not from the article."
  - "Each cluster's size is rounded alone, so N can differ from the nominal 10, 20, 40, 80 and 160."
  - "The third and fourth means lie at a height of sqrt(delta² - floor(delta/2)²). The floor is Python 2's integer division, inferred from their README."
scenarios:
  unequal-1:
    factors: {weights: 0.1/0.9, delta: 1}
    counts: &unequal [[1, 9], [2, 18], [4, 36], [8, 72], [16, 144]]
    components: [{mean: [-0.5, 0], sd: 1}, {mean: [0.5, 0], sd: 1}]
  unequal-2:
    factors: {weights: 0.1/0.9, delta: 2}
    counts: *unequal
    components: [{mean: [-1, 0], sd: 1}, {mean: [1, 0], sd: 1}]
  unequal-3:
    factors: {weights: 0.1/0.9, delta: 3}
    counts: *unequal
    components: [{mean: [-1.5, 0], sd: 1}, {mean: [1.5, 0], sd: 1}]
  unequal-4:
    factors: {weights: 0.1/0.9, delta: 4}
    counts: *unequal
    components: [{mean: [-2, 0], sd: 1}, {mean: [2, 0], sd: 1}]
  unequal-5:
    factors: {weights: 0.1/0.9, delta: 5}
    counts: *unequal
    components: [{mean: [-2.5, 0], sd: 1}, {mean: [2.5, 0], sd: 1}]
  unequal-6:
    factors: {weights: 0.1/0.9, delta: 6}
    counts: *unequal
    components: [{mean: [-3, 0], sd: 1}, {mean: [3, 0], sd: 1}]
  unequal-7:
    factors: {weights: 0.1/0.9, delta: 7}
    counts: *unequal
    components: [{mean: [-3.5, 0], sd: 1}, {mean: [3.5, 0], sd: 1}]
  unequal-8:
    factors: {weights: 0.1/0.9, delta: 8}
    counts: *unequal
    components: [{mean: [-4, 0], sd: 1}, {mean: [4, 0], sd: 1}]
  unequal-9:
    factors: {weights: 0.1/0.9, delta: 9}
    counts: *unequal
    components: [{mean: [-4.5, 0], sd: 1}, {mean: [4.5, 0], sd: 1}]
  unequal-10:
    factors: {weights: 0.1/0.9, delta: 10}
    counts: *unequal
    components: [{mean: [-5, 0], sd: 1}, {mean: [5, 0], sd: 1}]
  two-1:
    factors: {weights: 0.5/0.5, delta: 1}
    counts: &two [[5, 5], [10, 10], [20, 20], [40, 40], [80, 80]]
    components: [{mean: [-0.5, 0], sd: 1}, {mean: [0.5, 0], sd: 1}]
  two-2:
    factors: {weights: 0.5/0.5, delta: 2}
    counts: *two
    components: [{mean: [-1, 0], sd: 1}, {mean: [1, 0], sd: 1}]
  two-3:
    factors: {weights: 0.5/0.5, delta: 3}
    counts: *two
    components: [{mean: [-1.5, 0], sd: 1}, {mean: [1.5, 0], sd: 1}]
  two-4:
    factors: {weights: 0.5/0.5, delta: 4}
    counts: *two
    components: [{mean: [-2, 0], sd: 1}, {mean: [2, 0], sd: 1}]
  two-5:
    factors: {weights: 0.5/0.5, delta: 5}
    counts: *two
    components: [{mean: [-2.5, 0], sd: 1}, {mean: [2.5, 0], sd: 1}]
  two-6:
    factors: {weights: 0.5/0.5, delta: 6}
    counts: *two
    components: [{mean: [-3, 0], sd: 1}, {mean: [3, 0], sd: 1}]
  two-7:
    factors: {weights: 0.5/0.5, delta: 7}
    counts: *two
    components: [{mean: [-3.5, 0], sd: 1}, {mean: [3.5, 0], sd: 1}]
  two-8:
    factors: {weights: 0.5/0.5, delta: 8}
    counts: *two
    components: [{mean: [-4, 0], sd: 1}, {mean: [4, 0], sd: 1}]
  two-9:
    factors: {weights: 0.5/0.5, delta: 9}
    counts: *two
    components: [{mean: [-4.5, 0], sd: 1}, {mean: [4.5, 0], sd: 1}]
  two-10:
    factors: {weights: 0.5/0.5, delta: 10}
    counts: *two
    components: [{mean: [-5, 0], sd: 1}, {mean: [5, 0], sd: 1}]
  three-1:
    factors: {weights: 0.33/0.34/0.33, delta: 1}
    counts: &three [[3, 3, 3], [7, 7, 7], [13, 14, 13], [26, 27, 26], [53, 54, 53]]
    components: [{mean: [-0.5, 0], sd: 1}, {mean: [0.5, 0], sd: 1}, {mean: [0, 1], sd: 1}]
  three-2:
    factors: {weights: 0.33/0.34/0.33, delta: 2}
    counts: *three
    components: [{mean: [-1, 0], sd: 1}, {mean: [1, 0], sd: 1}, {mean: [0, 1.73205080757], sd: 1}]
  three-3:
    factors: {weights: 0.33/0.34/0.33, delta: 3}
    counts: *three
    components: [{mean: [-1.5, 0], sd: 1}, {mean: [1.5, 0], sd: 1}, {mean: [0, 2.82842712475], sd: 1}]
  three-4:
    factors: {weights: 0.33/0.34/0.33, delta: 4}
    counts: *three
    components: [{mean: [-2, 0], sd: 1}, {mean: [2, 0], sd: 1}, {mean: [0, 3.46410161514], sd: 1}]
  three-5:
    factors: {weights: 0.33/0.34/0.33, delta: 5}
    counts: *three
    components: [{mean: [-2.5, 0], sd: 1}, {mean: [2.5, 0], sd: 1}, {mean: [0, 4.58257569496], sd: 1}]
  three-6:
    factors: {weights: 0.33/0.34/0.33, delta: 6}
    counts: *three
    components: [{mean: [-3, 0], sd: 1}, {mean: [3, 0], sd: 1}, {mean: [0, 5.19615242271], sd: 1}]
  three-7:
    factors: {weights: 0.33/0.34/0.33, delta: 7}
    counts: *three
    components: [{mean: [-3.5, 0], sd: 1}, {mean: [3.5, 0], sd: 1}, {mean: [0, 6.32455532034], sd: 1}]
  three-8:
    factors: {weights: 0.33/0.34/0.33, delta: 8}
    counts: *three
    components: [{mean: [-4, 0], sd: 1}, {mean: [4, 0], sd: 1}, {mean: [0, 6.92820323028], sd: 1}]
  three-9:
    factors: {weights: 0.33/0.34/0.33, delta: 9}
    counts: *three
    components: [{mean: [-4.5, 0], sd: 1}, {mean: [4.5, 0], sd: 1}, {mean: [0, 8.0622577483], sd: 1}]
  three-10:
    factors: {weights: 0.33/0.34/0.33, delta: 10}
    counts: *three
    components: [{mean: [-5, 0], sd: 1}, {mean: [5, 0], sd: 1}, {mean: [0, 8.66025403784], sd: 1}]
  four-1:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 1}
    counts: &four [[2, 2, 2, 2], [5, 5, 5, 5], [10, 10, 10, 10], [20, 20, 20, 20], [40, 40, 40, 40]]
    components: [{mean: [-0.5, 0], sd: 1}, {mean: [0.5, 0], sd: 1}, {mean: [0, 1], sd: 1}, {mean: [0, -1], sd: 1}]
  four-2:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 2}
    counts: *four
    components: [{mean: [-1, 0], sd: 1}, {mean: [1, 0], sd: 1}, {mean: [0, 1.73205080757], sd: 1}, {mean: [0, -1.73205080757], sd: 1}]
  four-3:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 3}
    counts: *four
    components: [{mean: [-1.5, 0], sd: 1}, {mean: [1.5, 0], sd: 1}, {mean: [0, 2.82842712475], sd: 1}, {mean: [0, -2.82842712475], sd: 1}]
  four-4:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 4}
    counts: *four
    components: [{mean: [-2, 0], sd: 1}, {mean: [2, 0], sd: 1}, {mean: [0, 3.46410161514], sd: 1}, {mean: [0, -3.46410161514], sd: 1}]
  four-5:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 5}
    counts: *four
    components: [{mean: [-2.5, 0], sd: 1}, {mean: [2.5, 0], sd: 1}, {mean: [0, 4.58257569496], sd: 1}, {mean: [0, -4.58257569496], sd: 1}]
  four-6:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 6}
    counts: *four
    components: [{mean: [-3, 0], sd: 1}, {mean: [3, 0], sd: 1}, {mean: [0, 5.19615242271], sd: 1}, {mean: [0, -5.19615242271], sd: 1}]
  four-7:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 7}
    counts: *four
    components: [{mean: [-3.5, 0], sd: 1}, {mean: [3.5, 0], sd: 1}, {mean: [0, 6.32455532034], sd: 1}, {mean: [0, -6.32455532034], sd: 1}]
  four-8:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 8}
    counts: *four
    components: [{mean: [-4, 0], sd: 1}, {mean: [4, 0], sd: 1}, {mean: [0, 6.92820323028], sd: 1}, {mean: [0, -6.92820323028], sd: 1}]
  four-9:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 9}
    counts: *four
    components: [{mean: [-4.5, 0], sd: 1}, {mean: [4.5, 0], sd: 1}, {mean: [0, 8.0622577483], sd: 1}, {mean: [0, -8.0622577483], sd: 1}]
  four-10:
    factors: {weights: 0.25/0.25/0.25/0.25, delta: 10}
    counts: *four
    components: [{mean: [-5, 0], sd: 1}, {mean: [5, 0], sd: 1}, {mean: [0, 8.66025403784], sd: 1}, {mean: [0, -8.66025403784], sd: 1}]
