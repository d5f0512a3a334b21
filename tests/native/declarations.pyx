# distutils: language = c++
"""Uses each declaration of dphmm/cpp.pxd, so that a C++ compiler compares it with the headers."""

from cython.operator cimport dereference

from dphmm cimport cpp


def use(const double[::1] values, const unsigned char[::1] codes):
    cdef cpp.Values y = cpp.Values(&values[0], values.shape[0])

    cdef cpp.Options options
    for method in (cpp.Method.mcmc, cpp.Method.boundary, cpp.Method.exact, cpp.Method.chib):
        options.method = method
    options.concentration = cpp.Concentration.sample
    options.concentration = cpp.Concentration.map
    options.alpha = cpp.gamma(1, 1)
    options.alpha = cpp.Setting(3.0)
    options.beta = cpp.flat()
    options.beta = cpp.Setting()
    options.n_changes = 1
    options.initial_regimes = 1
    options.warmup = 1
    options.min_length = options.chains = options.draws = options.thin = options.threads = 1
    options.seed = options.memory_limit = 1

    cdef cpp.NormalPriors normal
    normal.variance = cpp.inverse_gamma(1, 1)
    normal.prior_mean = 1.0
    normal.prior_variance = 1.0
    cdef cpp.Columns columns
    columns.trend = True
    columns.order = 1
    columns.covariates.push_back(y)
    cdef cpp.LinearPriors linear
    linear.variance = cpp.jeffreys()
    linear.prior_mean = [0.0]
    linear.prior_variance = [1.0]
    linear.centered = False
    cdef cpp.Noise noise
    noise.persistence = noise.wander = 0.5
    noise.times = noise.factors = y
    cdef cpp.PoissonPriors poisson
    poisson.shape = 1.0
    poisson.rate = 1.0
    cdef cpp.NegativeBinomialPriors negbin
    negbin.dispersion = 1.0
    negbin.shape = 1.0
    negbin.rate = 1.0
    cdef cpp.BinomialPriors binomial
    binomial.successes = 1.0
    binomial.failures = 1.0
    cdef cpp.WaitingTimesPriors waits
    waits.shape = 1.0
    waits.rate = 1.0
    cdef cpp.Symbols symbols = cpp.Symbols(&codes[0], codes.shape[0])
    cdef cpp.CategoricalPriors shares
    shares.pseudo_counts = [1.0, 1.0]

    cdef cpp.Result result = cpp.fit(dereference(new cpp.Normal(y, normal)), options)
    result = cpp.fit(dereference(new cpp.Linear(y, columns, linear)), options)
    result = cpp.fit(dereference(new cpp.InNoise(y, noise, linear)), options)
    result = cpp.fit(dereference(new cpp.TrendInNoise(y, noise, linear)), options)
    result = cpp.fit(dereference(new cpp.Poisson(y, poisson, y)), options)
    result = cpp.fit(dereference(new cpp.NegativeBinomial(y, negbin, y)), options)
    result = cpp.fit(dereference(new cpp.Binomial(y, binomial, y)), options)
    result = cpp.fit(dereference(new cpp.WaitingTimes(y, waits)), options)
    result = cpp.fit(dereference(new cpp.Categorical(symbols, 2, shares)), options)

    cdef cpp.Trace* chain = &result.chains[0]
    return [
        (result.size, result.changes, result.log_evidence.value(), result.changepoints()),
        (result.change_probability(), result.count_probability()),
        (chain.boundaries, chain.offsets, chain.alpha, chain.beta),
        (chain.log_posterior, chain.hyperparameters, chain.size()),
    ]
