study: darwin
title: "Symons (1970), Tables 1 and 2: Darwin's data"
published: 2
# Height of a cross-fertilised plant minus that of its self-fertilised pair, in eighths of an inch.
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
  - "Departure from the paper's text: the exponent is -n/2, which its prior implies and its table follows. For the printed -(n-3)/2, run configs/readings/darwin-printed-exponent.yaml."
