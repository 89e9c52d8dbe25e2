# Builds against an installed library: cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.19)
project(terrapage_examples LANGUAGES C CXX)

find_package(terrapage 0.2 REQUIRED)

add_executable(heights heights.c)
target_link_libraries(heights PRIVATE terrapage::shared)

add_executable(renderer renderer.cpp)
target_compile_features(renderer PRIVATE cxx_std_17)
target_link_libraries(renderer PRIVATE terrapage::static)
