// Reads waiting times from standard input, and fits a model defined outside the library.
#include <dphmm/dphmm.hpp>
#include <iostream>
#include <vector>

#include "exponential.hpp"

int main() {
  std::vector<double> waits;
  for (double wait = 0; std::cin >> wait;) waits.push_back(wait);
  const dphmm::Result result =
      dphmm::fit(Exponential(waits, 2, 1), {.alpha = 30.0, .beta = 1.0, .draws = 5000, .seed = 1});
  for (const double probability : result.change_probability()) std::cout << probability << '\n';
}
