# SPDX-License-Identifier: Apache-2.0
cmake_minimum_required(VERSION 3.21)

file(STRINGS cmodel/include/lmul.h version_line REGEX "define LMUL_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(lmul VERSION ${version} DESCRIPTION "Golden C model of the lmul hardware" LANGUAGES C)

# A parent project gets the libraries alone, and a wheel the Python package, which holds the rest.
set(standalone OFF)
if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  set(standalone ON)
endif()
option(LMUL_BUILD_COMMAND "Build the lmul command" ${standalone})
option(LMUL_BUILD_PYTHON "Build the Python package" ${PROJECT_IS_TOP_LEVEL})
option(LMUL_BUILD_TESTS "Build the C tests" ${standalone})
option(LMUL_INSTALL "Install the libraries, header, RTL and package files" ${standalone})

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  file(TOUCH "${PROJECT_BINARY_DIR}/FUSESOC_IGNORE")
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
  set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
  endif()
endif()

include(cmake/strict_floats.cmake)

add_subdirectory(cmodel)
if(LMUL_BUILD_COMMAND OR LMUL_BUILD_PYTHON)
  add_subdirectory(cmodel/cli)
endif()
if(LMUL_BUILD_PYTHON)
  add_subdirectory(cmodel/python)
endif()
if(LMUL_BUILD_TESTS)
  add_subdirectory(cmodel/tests)
endif()

add_library(lmul::lmul ALIAS lmul_shared)
add_library(lmul::static ALIAS lmul_static)

if(LMUL_INSTALL)
  include(cmake/install.cmake)
endif()
