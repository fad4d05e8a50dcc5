"""Normal components, in any of the 14 covariance families: the tuned kernels behind `model.py`."""
