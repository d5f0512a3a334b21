// Reads a series, and prints a row of 0s and 1s for each draw: whether a regime starts at each
// index.
#include <dphmm/dphmm.hpp>
#include <iostream>
#include <string>
#include <vector>

int main() {
  std::vector<double> y;
  for (double value = 0; std::cin >> value;) y.push_back(value);
  const dphmm::Result result =
      dphmm::fit(dphmm::Normal(y, {.variance = 0.6, .prior_mean = 1, .prior_variance = 2}),
                 {.alpha = dphmm::Prior::gamma(2, 0.5),
                  .beta = 0.8,
                  .draws = 20'000,
                  .seed = 1,
                  .threads = 1});
  for (const dphmm::Trace& chain : result.chains) {
    for (std::size_t draw = 0; draw < chain.size(); ++draw) {
      std::string row(y.size(), '0');
      for (const dphmm::Index t : chain.partition(draw)) row[t] = '1';
      std::cout << row;
    }
  }
}
