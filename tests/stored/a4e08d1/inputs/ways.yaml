study: readings
seed: 6
set: {n: 50, eta: 0.5, replicates: 20}
readings:
  stated: {configs: [as-stated-table1, as-stated-table2]}
  relabelled:
    configs: [as-stated-table1, as-stated-table2]
    set: {matching: best}
    set_table2: {methods.mm.start.variances: [0.5, 2.5]}
