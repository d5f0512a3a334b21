// Reads daily values from standard input, and prints each change beneath their weekly cycle.
#include <dphmm/dphmm.hpp>
#include <iostream>
#include <vector>

int main() {
  std::vector<double> y;
  for (double value = 0; std::cin >> value;) y.push_back(value);
  const dphmm::StructuralResult result = dphmm::fit_structural(y, {.period = 7});
  for (const dphmm::Change& change : result.changes) {
    std::cout << "change at " << change.index << " with probability " << change.probability << '\n';
  }
  std::cout << "memory with probability " << result.noise.memory << '\n';
}
