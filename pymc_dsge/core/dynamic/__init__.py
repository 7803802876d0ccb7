"""Dynamic perturbation on arrays. Its modules compile kernels when they are imported."""
