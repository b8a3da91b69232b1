# SPDX-License-Identifier: Apache-2.0
# The ggml back end. It is a project of its own, so that the main build never needs llama.cpp:
#
#   cmake -S runtime -B out -DLMUL_BUILD=build -DGGML_HEADERS="dir/ggml/include;dir/ggml/src"
cmake_minimum_required(VERSION 3.21)
project(ggml-lmul LANGUAGES C)

set(LMUL_BUILD "" CACHE PATH "The folder in which lmul itself was built")
set(GGML_HEADERS "" CACHE STRING "The folders of ggml.h and ggml-backend-impl.h")
set(GGML_LIBRARIES "" CACHE PATH "For the tests: the folder of libggml.so")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(root "${PROJECT_SOURCE_DIR}/..")
include(GNUInstallDirs)
include("${root}/cmake/strict_floats.cmake")
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
add_compile_definitions(_FILE_OFFSET_BITS=64)
find_package(Threads REQUIRED)
find_package(OpenMP) # without it, the model works on one thread

file(GLOB sources CONFIGURE_DEPENDS devices/*.c llama/*.c "${root}/driver/*.c")
add_library(backend OBJECT ${sources})
target_include_directories(backend PUBLIC devices "${root}/cmodel/include"
  "${root}/cmodel/cli/files" "${root}/driver" "${root}/tb/accelerator/bench")
target_include_directories(backend SYSTEM PUBLIC ${GGML_HEADERS})
target_link_libraries(backend PUBLIC "${LMUL_BUILD}/lib/liblmul_files.a"
  "${LMUL_BUILD}/lib/liblmul.a" m Threads::Threads ${CMAKE_DL_LIBS}
  $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_C>)
# It exports one function, and stays loaded to write LMUL_STATS at exit. It links to no ggml, but
# uses that of the program that loads it.
target_link_options(backend PUBLIC LINKER:--exclude-libs,ALL LINKER:-z,nodelete)

add_library(ggml-lmul MODULE)
target_link_libraries(ggml-lmul PRIVATE backend)
install(TARGETS ggml-lmul LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}")
install(PROGRAMS "${LMUL_BUILD}/lib/liblmul-rtl.so" DESTINATION "${CMAKE_INSTALL_LIBDIR}" OPTIONAL)

if(GGML_LIBRARIES)
  add_subdirectory(tests EXCLUDE_FROM_ALL)
endif()
