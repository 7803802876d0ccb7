"""The real business cycle model with habits, estimated by GMM and by SMM at second order.

The data are simulated from the model, so the estimates can be set beside the truth.
"""

from pathlib import Path

import pandas as pd

import pymc_dsge as dsge

TRUTH = {"alpha": 0.33, "habit": 0.5, "theta": 2.0, "rho": 0.9, "stderr_e_a": 0.02, "stderr_e_n": 0.03}
START = {"alpha": 0.3, "habit": 0.6, "theta": 2.5, "rho": 0.8, "stderr_e_a": 0.03, "stderr_e_n": 0.02}
BUSINESS_CYCLE = [
    "mean(iv)",
    "mean(n)",
    "std(hp(iv))",
    "std(hp(c))/std(hp(iv))",
    "std(hp(n))/std(hp(iv))",
    "corr(hp(c), hp(iv))",
    "corr(hp(n), hp(iv))",
    "autocorr(hp(c))",
    "autocorr(hp(iv))",
]


def main():
    model = dsge.library.load("rbc_habit")
    data = model.solve(TRUTH, order=2).simulate(1500, random_seed=1).to_pandas().iloc[500:]

    # The first two match the file's matched_moments, with diagonal and then optimal weights.
    fits = {
        "GMM": dsge.gmm(model, data, order=2, params=START),
        "SMM": dsge.smm(model, data, order=2, params=START, simulation_multiple=5),
        "SMM, HP-filtered": dsge.smm(model, data, order=2, params=START, moments=BUSINESS_CYCLE),
    }
    for fit in fits.values():
        print(fit.summary(), fit.moment_table(), sep="\n\n", end="\n\n")
    print(dsge.Table("Estimates", pd.DataFrame({"truth": TRUTH} | {name: fit.params for name, fit in fits.items()})))

    strength = dsge.identification(model, fits["GMM"].params, criteria="moments", order=2, nobs=len(data))
    print("", strength, sep="\n")

    folder = Path("figures")
    folder.mkdir(exist_ok=True)
    fits["SMM, HP-filtered"].plot(title="SMM on business-cycle statistics").savefig(folder / "rbc_moments_fit.png")
    fits["GMM"].plot_mode_check(width=0.1, title="The GMM objective").savefig(folder / "rbc_moments_objective.png")
    strength.plot().savefig(folder / "rbc_moments_identification.png")


if __name__ == "__main__":
    main()
