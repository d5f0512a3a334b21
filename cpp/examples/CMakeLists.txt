cmake_minimum_required(VERSION 3.20)
project(dphmm_examples LANGUAGES CXX)

find_package(dphmm 0.1 REQUIRED)

add_executable(fit fit.cpp)
target_link_libraries(fit PRIVATE dphmm::dphmm)

add_executable(own_model own_model.cpp)
target_link_libraries(own_model PRIVATE dphmm::dphmm)

add_executable(watch watch.cpp)
target_link_libraries(watch PRIVATE dphmm::dphmm)

add_executable(structural structural.cpp)
target_link_libraries(structural PRIVATE dphmm::dphmm)
