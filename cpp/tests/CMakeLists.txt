set(DPHMM_SANITIZE "" CACHE STRING "Sanitizers for the tests, such as address,undefined or thread")
set(DPHMM_SUITES
  arguments calibration categorical clusters filter fit_structural in_noise independence lattice math methods moment_sums
  moves noise_bank random sampler search shapes structural tables threads waiting_times
  CACHE STRING "The test suites to build")

list(TRANSFORM DPHMM_SUITES APPEND .cpp OUTPUT_VARIABLE sources)
add_executable(dphmm_tests main.cpp ${sources})
target_link_libraries(dphmm_tests PRIVATE dphmm::dphmm)

if(NOT MSVC)
  target_compile_options(dphmm_tests PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Werror)
endif()

if(DPHMM_SANITIZE)
  target_compile_definitions(dphmm_tests PRIVATE _GLIBCXX_ASSERTIONS)
  target_compile_options(dphmm_tests PRIVATE
    -fsanitize=${DPHMM_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(dphmm_tests PRIVATE -fsanitize=${DPHMM_SANITIZE})
endif()

foreach(suite IN LISTS DPHMM_SUITES)
  add_test(NAME ${suite} COMMAND dphmm_tests ${suite}.)
endforeach()
