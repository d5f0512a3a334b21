# distutils: language = c++
# The C++ interface, for Cython: compile as C++20, with dphmm.get_include() on the include path.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp cimport bool
from libcpp.optional cimport optional
from libcpp.vector cimport vector


cdef extern from "<dphmm/dphmm.hpp>" namespace "dphmm" nogil:
    ctypedef int32_t Index

    cdef cppclass Values "std::span<const double>":
        Values()
        Values(const double* data, size_t size)

    cdef cppclass Setting:
        Setting()
        Setting(double number)

    # Cython needs a default constructor for what it holds, and Prior has none.
    Setting gamma "dphmm::Prior::gamma"(double shape, double rate) except +
    Setting inverse_gamma "dphmm::Prior::inverse_gamma"(double shape, double scale) except +
    Setting flat "dphmm::Prior::flat"()
    Setting jeffreys "dphmm::Prior::jeffreys"()

    cdef enum class Method:
        mcmc
        boundary
        exact
        chib

    cdef enum class Concentration:
        sample
        map

    cdef cppclass Options:
        Method method
        Setting alpha
        Setting beta
        Concentration concentration
        optional[Index] n_changes
        optional[Index] initial_regimes
        Index min_length
        int chains
        int draws
        optional[int] warmup
        int thin
        uint64_t seed
        int threads
        size_t memory_limit

    cdef cppclass NormalPriors:
        Setting variance
        optional[double] prior_mean
        optional[double] prior_variance

    cdef cppclass Normal:
        Normal(Values y) except +
        Normal(Values y, const NormalPriors& priors) except +

    cdef cppclass Columns:
        bool trend
        size_t order
        vector[Values] covariates

    cdef cppclass LinearPriors:
        Setting variance
        vector[double] prior_mean
        vector[double] prior_variance
        bool centered

    cdef cppclass Linear "dphmm::Linear<>":
        Linear(Values y) except +
        Linear(Values y, const Columns& columns) except +
        Linear(Values y, const Columns& columns, const LinearPriors& priors) except +

    cdef cppclass Noise:
        double persistence
        double wander
        Values times
        Values factors

    cdef cppclass InNoise "dphmm::InNoise<false>":
        InNoise(Values y, const Noise& noise) except +
        InNoise(Values y, const Noise& noise, const LinearPriors& priors) except +

    cdef cppclass TrendInNoise "dphmm::InNoise<true>":
        TrendInNoise(Values y, const Noise& noise) except +
        TrendInNoise(Values y, const Noise& noise, const LinearPriors& priors) except +

    cdef cppclass PoissonPriors:
        optional[double] shape
        optional[double] rate

    cdef cppclass Poisson:
        Poisson(Values y) except +
        Poisson(Values y, const PoissonPriors& priors) except +
        Poisson(Values y, const PoissonPriors& priors, Values exposure) except +

    cdef cppclass NegativeBinomialPriors:
        optional[double] dispersion
        optional[double] shape
        optional[double] rate

    cdef cppclass NegativeBinomial:
        NegativeBinomial(Values y) except +
        NegativeBinomial(Values y, const NegativeBinomialPriors& priors) except +
        NegativeBinomial(Values y, const NegativeBinomialPriors& priors, Values exposure) except +

    cdef cppclass BinomialPriors:
        optional[double] successes
        optional[double] failures

    cdef cppclass Binomial:
        Binomial(Values y) except +
        Binomial(Values y, const BinomialPriors& priors) except +
        Binomial(Values y, const BinomialPriors& priors, Values trials) except +

    cdef cppclass WaitingTimesPriors:
        optional[double] shape
        optional[double] rate

    cdef cppclass WaitingTimes:
        WaitingTimes(Values y) except +
        WaitingTimes(Values y, const WaitingTimesPriors& priors) except +

    cdef cppclass Symbols "std::span<const std::uint8_t>":
        Symbols()
        Symbols(const uint8_t* data, size_t size)

    cdef cppclass CategoricalPriors:
        vector[double] pseudo_counts

    cdef cppclass Categorical:
        Categorical(Symbols y, size_t symbols) except +
        Categorical(Symbols y, size_t symbols, const CategoricalPriors& priors) except +

    cdef struct Change:
        Index index
        double probability
        Index lower
        Index upper

    cdef cppclass Trace:
        vector[Index] boundaries
        vector[int64_t] offsets
        vector[double] alpha
        vector[double] beta
        vector[double] log_posterior
        vector[double] hyperparameters
        size_t size()

    cdef cppclass Result:
        Index size
        vector[Change] changes
        vector[Trace] chains
        optional[double] log_evidence
        vector[Index] changepoints() except +
        vector[double] change_probability() except +
        vector[double] count_probability() except +

    # Overloads, as Cython would give a template the reference type, which is no model.
    Result fit(const Normal& model, const Options& options) except +
    Result fit(const Linear& model, const Options& options) except +
    Result fit(const InNoise& model, const Options& options) except +
    Result fit(const TrendInNoise& model, const Options& options) except +
    Result fit(const Poisson& model, const Options& options) except +
    Result fit(const NegativeBinomial& model, const Options& options) except +
    Result fit(const Binomial& model, const Options& options) except +
    Result fit(const WaitingTimes& model, const Options& options) except +
    Result fit(const Categorical& model, const Options& options) except +
