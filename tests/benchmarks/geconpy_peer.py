"""gEconpy's side of the benchmark. It runs in gEconpy's environment, on the files in the working folder."""

import json
import os
import time
import timeit
from pathlib import Path

import gEconpy
import numpy as np
import pandas as pd
import pymc as pm

data, point = pd.read_csv("data.csv"), json.loads(Path("point.json").read_text())
economy = gEconpy.statespace_from_gcn("model.gcn", verbose=False, simplify_constants=False)
fixed = [parameter.name for parameter in economy.input_parameters if parameter.name not in point]
economy.configure(list(data), constant_params=fixed, solver="cycle_reduction", tol=1e-12, verbose=False)
with pm.Model(coords=economy.coords) as block:
    for name in point:
        pm.Flat(name)
    economy.build_statespace_graph(data, add_norm_check=False)
function = block.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")
function.set_extra_values({})
vector = np.array([point[value.name] for value in block.value_vars])
logp = function(vector)[0]
first = sum(os.times()[:4])
seconds = min(timeit.repeat(lambda: function(vector), timer=time.process_time, number=10, repeat=5)) / 10
print(json.dumps({"logp": float(logp), "first": first, "seconds": seconds}))
