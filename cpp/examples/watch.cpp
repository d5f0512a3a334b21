// Reads values from standard input, and prints each change in their level or spread as it comes.
#include <dphmm/dphmm.hpp>
#include <iostream>

int main() {
  const dphmm::Levels model({.variance = 1, .prior_mean = {0}, .prior_variance = {4}});
  dphmm::Monitor monitor(model, {.false_alarms = 1e-4});
  for (double value = 0; std::cin >> value;) {
    if (const auto alarm = monitor.update(value)) {
      std::cout << "change at " << alarm->index << " from " << alarm->before << " to "
                << alarm->after << '\n'
                << std::flush;
    }
  }
}
