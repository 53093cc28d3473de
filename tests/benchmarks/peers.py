"""Runs in the peers' own environment. Each function gives its time and its answer."""

import json
import sys
import time
import warnings

import numpy as np


def timed(function, repeats=3, clock=time.perf_counter):
    times = []
    while len(times) < repeats or (repeats > 1 and sum(times) < 1):  # as in measuring.py
        start = clock()
        answer = function()
        times.append(clock() - start)
    return min(times), answer


def pbox(operation, method, first, second):
    import pba

    a, b = (
        pba.Pbox(np.array(lower), np.array(upper), steps=len(lower))
        for lower, upper in (first, second)
    )
    seconds, found = timed(lambda: getattr(a, operation)(b, method=method), 2)
    return seconds, [found.left.tolist(), found.right.tolist()]


def uncertain_sum(operation, method, first, second):
    from pyuncertainnumber import Staircase

    a, b = (Staircase(np.array(lower), np.array(upper)) for lower, upper in (first, second))
    seconds, found = timed(lambda: getattr(a, operation)(b, dependency=method))
    return seconds, [found.left.tolist(), found.right.tolist()]


def uncertain_propagation(method, size, values):
    """The example in pyuncertainnumber's own manual, and the bounds on its CDF at some values."""
    import pyuncertainnumber
    from pyuncertainnumber import pba

    inputs = [pba.normal(mean, [1]) for mean in ([2, 3], [10, 14], [4, 5])]
    propagate = getattr(pyuncertainnumber, method)
    seconds, found = timed(
        lambda: propagate(inputs, lambda x: x[0] ** 3 + x[1] + x[2], "direct", size), 1
    )
    return seconds, [[np.mean(end <= x) for end in (found.right, found.left)] for x in values]


def dc_opf(case, states):
    import pandapower
    from pandapower.converter.pypower import from_ppc

    net = from_ppc(
        {key: np.array(value) if isinstance(value, list) else value for key, value in case.items()}
    )
    # As in our model: any load may be shed at one price, and no generator has a least output.
    net.load["controllable"] = True
    net.load["min_p_mw"], net.load["max_p_mw"] = 0.0, net.load.p_mw
    net.load["min_q_mvar"] = net.load["max_q_mvar"] = 0.0
    for load in net.load.index:
        pandapower.create_poly_cost(net, load, "load", cp1_eur_per_mw=-1.0)
    for table in (net.gen, net.sgen, net.ext_grid):
        table["min_p_mw"] = 0.0
    for table in (net.line, net.trafo):
        table["max_loading_percent"] = 100.0
    lookup = net._from_ppc_lookups
    pandapower.rundcopp(net)  # its first call compiles
    found, start = [], time.process_time()
    for state in states:
        rows = [lookup[sort].loc[row - 1] for sort, row in state]
        for row in rows:
            net[row.element_type].loc[int(row.element), "in_service"] = False
        try:
            pandapower.rundcopp(net)
            found.append(float(net.load.p_mw.sum() - net.res_load.p_mw.sum()))
        except Exception:
            found.append(None)
        for row in rows:
            net[row.element_type].loc[int(row.element), "in_service"] = True
    return (time.process_time() - start) / len(states), found


def network_survival(edges, times):
    import surpyval
    from repyability import Network

    def work():
        law = surpyval.Exponential.from_params([0.1])
        nodes = {node: law for edge in edges for node in edge if node not in ("s", "t")}
        links = {f"link{number}": (a, b, 0.0) for number, (a, b) in enumerate(edges)}
        return Network(links, "s", "t", nodes).sf(np.array(times)).tolist()

    return timed(work)


def fault_tree(gates, events, top):
    from repyability import FaultTree

    tuples = {name: tuple(gate) for name, gate in gates.items()}
    return timed(lambda: float(FaultTree(tuples, events, top).top_event_probability()), 2)


def renewal(count, horizon, runs):
    import surpyval
    from repyability import RepairableRBD

    names = [f"c{number}" for number in range(count)]
    laws = {
        "reliability": surpyval.Weibull.from_params([1000.0, 1.5]),
        "repairability": surpyval.LogNormal.from_params([0.0, 0.5]),
    }
    system = RepairableRBD(
        list(zip(["s", *names], [*names, "t"], strict=True)), dict.fromkeys(names, laws)
    )
    seconds, found = timed(
        lambda: system.availability(horizon, mc_samples=runs, seed=0, engine="numba")
    )
    return seconds, 1 - float(found.system_uptime) / (horizon * runs)


def _openturns_event(inputs, formula):
    import openturns as ot

    laws = {
        "normal": lambda mean, std: ot.Normal(mean, std),
        "lognormal": lambda mean, std: ot.LogNormalMuSigma(mean, std).getDistribution(),
        "exponential": lambda rate: ot.Exponential(rate),
    }
    joint = ot.JointDistribution([laws[law.pop("kind")](**law) for law in inputs.values()])
    margin = ot.SymbolicFunction(list(inputs), [formula])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(joint))
    return joint, ot.ThresholdEvent(output, ot.Less(), 0.0)


def _mean_cpu_time(estimate, seeds):
    import openturns as ot

    found, start = [], time.process_time()
    for seed in range(seeds):
        ot.RandomGenerator.SetSeed(seed)
        found.append(estimate().getProbabilityEstimate())
    return (time.process_time() - start) / seeds, found


def subset(inputs, formula, variation, seeds):
    """Subset simulation, sized by an untimed pilot to state this coefficient of variation."""
    import openturns as ot

    _, event = _openturns_event(inputs, formula)

    def estimate(samples):
        method = ot.SubsetSampling(event)
        method.setBlockSize(samples)
        method.setMaximumOuterSampling(1)
        method.run()
        return method.getResult()

    excess = estimate(2000).getCoefficientOfVariation() / variation
    return _mean_cpu_time(lambda: estimate(10 * round(200 * excess**2)), seeds)


def form_and_importance_sampling(inputs, formula, variation, seeds):
    """FORM from the mean, then samples around its design point, up to 20,000 of them."""
    import openturns as ot

    joint, event = _openturns_event(inputs, formula)

    def estimate():
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        form = ot.FORM(solver, event)
        form.run()
        method = ot.PostAnalyticalImportanceSampling(form.getResult())
        method.setBlockSize(100)
        method.setMaximumOuterSampling(200)
        method.setMaximumCoefficientOfVariation(variation)
        method.run()
        return method.getResult()

    try:
        return _mean_cpu_time(estimate, seeds)
    except (RuntimeError, TypeError, ValueError):  # it found no design point
        return None, []


def sizing(inputs, margins, cost, within, start, index):
    """SciPy's SLSQP around FORM and importance sampling, on the same 2,000 draws at each step."""
    import re

    import openturns as ot
    from scipy import optimize, special

    names, price = list(within), ot.SymbolicFunction(list(within), [cost])

    def slack(sizes, margin):
        values = dict(zip(names, sizes.tolist(), strict=True))
        text = re.sub(
            r"\w+", lambda word: f"({values[word[0]]})" if word[0] in values else word[0], margin
        )
        own = {name: dict(law) for name, law in inputs.items() if re.search(rf"\b{name}\b", margin)}
        joint, event = _openturns_event(own, text)
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        form = ot.FORM(solver, event)
        form.run()
        if abs(first_order := form.getResult().getGeneralisedReliabilityIndex()) > 8:
            return first_order - index
        ot.RandomGenerator.SetSeed(0)
        method = ot.PostAnalyticalImportanceSampling(form.getResult())
        method.setBlockSize(2000)
        method.setMaximumOuterSampling(1)
        method.run()
        probability = method.getResult().getProbabilityEstimate()
        return (-special.ndtri(probability) if 0 < probability < 0.5 else first_order) - index

    def work():
        return optimize.minimize(
            lambda sizes: price(sizes)[0],
            start,
            method="SLSQP",
            bounds=list(within.values()),
            constraints=[{"type": "ineq", "fun": slack, "args": (each,)} for each in margins],
            options={"eps": 1e-3, "ftol": 1e-3},
        ).fun

    return timed(work, clock=time.process_time)


def first_passage(mean, length, variation):
    import openturns as ot

    mesh = ot.IntervalMesher([100]).build(ot.Interval(0, 50))
    covariance = ot.SquaredExponential([length / 2**0.5], [0.5])
    covariance.setNuggetFactor(1e-8)
    process, strength = ot.GaussianProcess(covariance, mesh), ot.Normal(5, 0.3)
    decay = 0.01 * np.array(mesh.getVertices()).ravel()
    start, failures, draws = time.process_time(), 0, 0
    while failures < variation**-2:
        loads = mean + np.array(process.getSample(5000))[:, :, 0]
        failures += int((np.array(strength.getSample(5000)) - decay <= loads).any(axis=1).sum())
        draws += 5000
    return time.process_time() - start, failures / draws


def surpyval_fit(times, failed, method):
    import surpyval

    times, censored = np.array(times), 1 - np.array(failed)

    def limits():
        return surpyval.Weibull.fit(times, censored).quantile_cb(0.1, alpha_ci=0.1, method=method)

    seconds, found = timed(limits, clock=time.process_time)
    return seconds, np.ravel(found).tolist()


def reliability_fit(times, failed):
    from reliability.Fitters import Fit_Weibull_2P

    times, failed = np.array(times), np.array(failed) > 0
    quietly = {"show_probability_plot": False, "print_results": False}
    seconds, found = timed(
        lambda: Fit_Weibull_2P(times[failed], times[~failed], CI=0.9, quantiles=[0.1], **quietly),
        clock=time.process_time,
    )
    return seconds, found.quantiles.iloc[0, [1, 3]].tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](*json.load(sys.stdin))))
