study: darwin
title: "Symons (1970), Table 2, with the exponent as printed"
published: 2
exponent: printed          # -(n-3)/2, as in equations 2.3 and 2.7
data: [-67, -48, 6, 8, 14, 16, 23, 24, 28, 29, 41, 49, 56, 60, 75]
h: 1
priors:
  - {means: [16, -16], strength: 1, beta: [9.5, 0.5]}
  - {means: [48, -48], strength: 1, beta: [9.5, 0.5]}
  - {means: [48, -48], strength: 5, beta: [9.5, 0.5]}
  - {means: [8, -8], strength: 1, beta: [9.5, 0.5]}
  - {means: [48, -48], strength: 1, beta: [1, 1]}
lowest: [2, 1, 0]          # compare the partitions with the lowest two, one and no values as outliers
notes:
  - "The printed exponent does not give the printed table. configs/darwin.yaml uses -n/2, which does."
