find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  arrays.cpp background.cpp models.cpp module.cpp monitor.cpp regimes.cpp result.cpp
  shapes.cpp structural.cpp tables.cpp)
target_link_libraries(_core PRIVATE dphmm::dphmm)
if(NOT MSVC)
  # These let loops with square roots and comparisons vectorise, and change no result.
  target_compile_options(_core PRIVATE -fno-math-errno -fno-trapping-math)
endif()
install(TARGETS _core LIBRARY DESTINATION .)
