cmake_minimum_required(VERSION 3.20)
project(dphmm VERSION 0.3.0 LANGUAGES CXX)

option(DPHMM_PYTHON "Build the Python extension" OFF)
option(DPHMM_TESTS "Build the C++ tests" OFF)

find_package(Threads REQUIRED)

add_library(dphmm INTERFACE)
add_library(dphmm::dphmm ALIAS dphmm)
target_compile_features(dphmm INTERFACE cxx_std_20)
target_link_libraries(dphmm INTERFACE Threads::Threads)
# A unit that fits several models has more sections than MSVC's default object format holds.
target_compile_options(dphmm INTERFACE $<$<COMPILE_LANG_AND_ID:CXX,MSVC>:/bigobj>)
target_include_directories(dphmm INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:include>)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(dphmmConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(DIRECTORY cpp/include/ DESTINATION include)
install(TARGETS dphmm EXPORT dphmmTargets)
install(EXPORT dphmmTargets NAMESPACE dphmm:: DESTINATION share/cmake/dphmm)
install(FILES cpp/cmake/dphmmConfig.cmake ${PROJECT_BINARY_DIR}/dphmmConfigVersion.cmake
  DESTINATION share/cmake/dphmm)

if(DPHMM_PYTHON)
  add_subdirectory(cpp/bindings)
endif()

if(DPHMM_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
