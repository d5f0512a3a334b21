// Runs the tests whose names begin with the argument, or all of them.
#include <exception>
#include <iostream>
#include <string_view>

#include "check.hpp"

int main(int argc, char** argv) {
  const std::string_view prefix = argc > 1 ? argv[1] : "";
  int passed = 0;
  int failed = 0;
  for (const auto& [name, test] : check::tests()) {
    if (!name.starts_with(prefix)) continue;
    try {
      test();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << name << ": " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return passed > 0 && failed == 0 ? 0 : 1;
}
