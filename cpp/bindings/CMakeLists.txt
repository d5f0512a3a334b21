find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  arrays.cpp background.cpp models.cpp module.cpp monitor.cpp regimes.cpp result.cpp
  shapes.cpp structural.cpp tables.cpp)
# Each unit spends seconds on the headers alone, so the sources are compiled in four of a like size.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(module.cpp result.cpp PROPERTIES UNITY_GROUP sampler)
set_source_files_properties(models.cpp regimes.cpp tables.cpp PROPERTIES UNITY_GROUP models)
set_source_files_properties(background.cpp structural.cpp PROPERTIES UNITY_GROUP noise)
set_source_files_properties(arrays.cpp monitor.cpp shapes.cpp PROPERTIES UNITY_GROUP monitor)
target_precompile_headers(_core PRIVATE convert.hpp)
target_link_libraries(_core PRIVATE dphmm::dphmm)
if(NOT MSVC)
  # These let loops with square roots and comparisons vectorise, and change no result.
  target_compile_options(_core PRIVATE -fno-math-errno -fno-trapping-math)
endif()
install(TARGETS _core LIBRARY DESTINATION .)
