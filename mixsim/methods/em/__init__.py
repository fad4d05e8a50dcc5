"""Maximum likelihood for mixtures, by the EM algorithm.

`loop.py` is the one EM loop. It runs over a component model, whose duties `components.py` lists, and
`normal/` is the model of normal components. `batch.py` and `search.py` call the loop from many starts:
the first for a block of a study's samples, and the second where the distinct maxima of one sample must be
compared or reported. `method.py` picks between those two.

A component has "collapsed" if its covariance has become singular. A fit is "sound" if no component has
collapsed or has too few points (see `Soundness` in ../results.py).
"""
