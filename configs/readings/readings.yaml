# Each reading is one rule for every cell of both tables. Unless it names others, it starts from the
# `configs` below. `set` changes both, and `set_table2` the second alone, as --set would.
study: readings
title: "Qiu & Tamhane (2007): how many of the 112 cells each reading explains"
seed: 2007
configs: [true-weight-table1, true-weight-table2]
readings:
  table1 and table2:
    configs: [table1, table2]
  start at the true weight: {}
  as stated:
    configs: [as-stated-table1, as-stated-table2]
  as stated, with relabelling:
    configs: [as-stated-table1, as-stated-table2]
    set: {matching: best}
  start at weight 0.5:
    set: {methods.mm.start.weights: [0.5, 0.5]}
  start variances in the printed order:
    set_table2: {methods.mm.start.variances: [2.5, 0.5]}
  start variances read as sds:
    set_table2: {methods.mm.start.variances: [0.25, 6.25]}
  start variances read as sds, in the printed order:
    set_table2: {methods.mm.start.variances: [6.25, 0.25]}
  no relabelling:
    set: {matching: none}
  fixed cluster sizes:
    set: {sizes: fixed}
  variances divided by size - 1:
    set: {methods.mm.divisor: n-1}
  variance floor at 1% of the sample's:
    set: {methods.mm.variance_floor: 0.01}
  collapsed runs discarded:
    set: {leave_out: [collapsed]}
  at most 100 iterations:
    set: {methods.mm.max_iterations: 100}
  stop at a likelihood gain under 1e-8 a point:
    set: {methods.mm.stop: likelihood, methods.mm.tolerance: 1e-8}
  a single threshold:
    set: {methods.mm.thresholds: single}
notes:
  - "table1 and table2 start EM at weight 0.5, with Table 2's variances swapped and read as sds. Every reading from the fifth on changes one thing in the second."
