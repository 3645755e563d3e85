# A project that uses an installed driftmix: cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.22)
project(outside LANGUAGES CXX)

find_package(driftmix REQUIRED)
add_executable(median median.cpp ../gaussian.cpp) # A method of your own only needs to be linked in.
target_link_libraries(median PRIVATE driftmix::driftmix)
