# distutils: language = c++
from cython.operator cimport dereference
from libcpp.memory cimport unique_ptr

from dphmm.cpp cimport Options, Poisson, Result, Values, fit


def changes(const double[::1] counts, seed=0):
    """The index and probability of each change in the rate of `counts`."""
    cdef Values y = Values(&counts[0], counts.shape[0])
    cdef unique_ptr[Poisson] model
    cdef Options options
    cdef Result result
    options.seed = seed
    with nogil:
        model.reset(new Poisson(y))
        result = fit(dereference(model), options)
    return [(change.index, change.probability) for change in result.changes]
