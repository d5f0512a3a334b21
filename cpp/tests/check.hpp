// All that the tests need of a framework. A failed check throws, which ends its test.
#pragma once

#include <cmath>
#include <functional>
#include <iomanip>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace check {

/// By "suite.name".
inline std::map<std::string, void (*)()>& tests() {
  static std::map<std::string, void (*)()> all;
  return all;
}

inline bool add(const char* name, void (*test)()) noexcept {
  return tests().emplace(name, test).second;
}

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void holds(bool condition, const std::string& what) {
  if (!condition) throw Failure(what);
}

inline void near(long double actual, long double expected, long double tolerance,
                 const char* what) {
  if (std::abs(actual - expected) <= tolerance) return;
  std::ostringstream message;
  message << what << std::setprecision(18) << " is " << actual << ", not within " << tolerance
          << " of " << expected;
  throw Failure(message.str());
}

template <class Error>
void throws(const std::function<void()>& action, std::string_view words, const std::string& what) {
  try {
    action();
  } catch (const Error& error) {
    const std::string message = error.what();
    holds(message.find(words) != std::string::npos, what + " says: " + message);
    return;
  }
  throw Failure(what + " does not throw");
}

}  // namespace check

#define CHECK_TEXT(line) #line
#define CHECK_PLACE(line) __FILE__ ":" CHECK_TEXT(line) ": "

#define TEST(suite, name)                                                           \
  void suite##_##name();                                                            \
  const bool suite##_##name##_added = check::add(#suite "." #name, suite##_##name); \
  void suite##_##name()

#define CHECK(...) check::holds(__VA_ARGS__, CHECK_PLACE(__LINE__) #__VA_ARGS__)

#define CHECK_NEAR(actual, expected, tolerance) \
  check::near(actual, expected, tolerance, CHECK_PLACE(__LINE__) #actual)

/// The statement throws an `Error` whose message holds `words`.
#define CHECK_THROWS(Error, words, ...) \
  check::throws<Error>([&] { (void)(__VA_ARGS__); }, words, CHECK_PLACE(__LINE__) #__VA_ARGS__)

#define CHECK_REJECTS(words, ...) CHECK_THROWS(std::invalid_argument, words, __VA_ARGS__)
