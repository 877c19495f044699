"""Simulated overnight rates in decimals, written from the paper's equations and sharing no code with the models."""

import math

import numpy as np

MEAN = {"alpha": 0.0014, "beta1": -0.02, "beta2": -0.3, "beta3": -0.1}
GARCH = MEAN | {"c0": 5e-8, "c1": 0.8, "b1": 0.15}


def simulate(form, truth, days, seed, start=0.07):
    p = dict.fromkeys(("alpha", "beta1", "beta2", "beta3", "c0", "c1", "b1", "a1", "sigma2", "gamma"), 0.0) | truth
    rates, h, u = [start] * 3, 1e-6, 0.0
    for z in np.random.default_rng(seed).standard_normal(days - 3).tolist():
        level = p["sigma2"] * rates[-1] ** (2 * p["gamma"])
        if form == "LOG":
            last = u / math.sqrt(h)
            news = p["b1"] * (abs(last) - math.sqrt(2 / math.pi)) + p["a1"] * last
            h = math.exp(level + p["c0"] + p["c1"] * math.log(h) + news)
        elif form == "POWER":
            d = p["delta"]
            h = (p["c0"] + p["c1"] * h ** (d / 2) + p["b1"] * (abs(u) - p["a1"] * u) ** d) ** (2 / d)
        else:
            h = level + p["c0"] + p["c1"] * h + (p["b1"] + p["a1"] * (u < 0)) * u * u
        u = math.sqrt(h) * z
        lags = p["beta2"] * (rates[-1] - rates[-2]) + p["beta3"] * (rates[-2] - rates[-3])
        rates.append(rates[-1] + p["alpha"] + p["beta1"] * rates[-1] + lags + u)
    return np.array(rates)
