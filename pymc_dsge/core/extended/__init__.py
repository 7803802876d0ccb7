"""The extended Kalman filters on arrays. Its modules compile kernels when they are imported."""
