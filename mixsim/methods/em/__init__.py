"""Maximum likelihood for mixtures, by the EM algorithm.

| Subject | Files |
|---|---|
| The method, and its options | `method`, `options`, `like` |
| The one EM loop | `loop`, `settings`, `convergence`, `responsibilities` |
| The component models of the loop | `components`, `normal/`, `t_components`, `tails`, `incomplete/` |
| A block of a study's samples, in compiled code | `batch` |
| One sample, with its maxima compared | `search`, `candidates`, `fitting`, `search_sample`, `remarks` |
| The starts of a search | `candidate_starts`, `search_starts` |
| The choice among maxima | `maxima`, `evidence`, `rounding`, `background`, `background_check` |
| The choice of K and of the family | `criteria`, and `Search.run` or, for bootstrap tests, `sequential` |

A component has "collapsed" if its covariance has become singular. A fit is "sound" if no component has
collapsed or has too few points (see `Soundness` in ../results.py).
"""
