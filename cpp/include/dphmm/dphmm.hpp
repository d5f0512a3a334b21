// Bayesian change-point detection. Names in dphmm::detail may change between releases.
#pragma once

#include "fit.hpp"
#include "model.hpp"
#include "models/binomial.hpp"
#include "models/in_noise.hpp"
#include "models/linear.hpp"
#include "models/negative_binomial.hpp"
#include "models/normal.hpp"
#include "models/poisson.hpp"
#include "models/waiting_times.hpp"
#include "models/with_jumps.hpp"
#include "options.hpp"
#include "prior.hpp"
#include "random.hpp"
#include "result.hpp"
#include "sampler.hpp"
