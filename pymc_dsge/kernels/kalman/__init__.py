"""Kalman filters for n states and p observables.

    xₜ = A xₜ₋₁ + B eₜ,    yₜ = C xₜ₋₁ + D eₜ + noise.

Every kernel sees the stack zₜ = (xₜ, yₜ) = M xₜ₋₁ + wₜ. `loading` is M = [A; C], and `noise` is the covariance W of
wₜ, measurement errors included. `data` holds deviations from the mean, with NaN where a value is missing. A name that
ends in `_bar` is the derivative of the log likelihood with respect to what it names.
"""
