// Reads counts from standard input, and prints each change in their rate.
#include <dphmm/dphmm.hpp>
#include <iostream>
#include <vector>

int main() {
  std::vector<double> counts;
  for (double count = 0; std::cin >> count;) counts.push_back(count);
  const dphmm::Result result = dphmm::fit(dphmm::Poisson(counts));
  for (const dphmm::Change& change : result.changes) {
    std::cout << "change at " << change.index << " with probability " << change.probability << '\n';
  }
}
