# SPDX-License-Identifier: Apache-2.0
# `make cmodel`: cmake -DJOBS=n -DGIVEN="CC CFLAGS" -P cmake/build.cmake, from the checkout's top.
# One build runs at a time, and what it prints goes into a log. GIVEN names the settings that were
# on make's command line.
cmake_minimum_required(VERSION 3.21)

set(log "${CMAKE_CURRENT_SOURCE_DIR}/build/cmodel.log")
file(LOCK build/cmodel.lock)

function(run)
  execute_process(COMMAND "${CMAKE_COMMAND}" ${ARGV} RESULT_VARIABLE status
                  OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(NOTICE "${output}")
    message(FATAL_ERROR "The C model could not be built")
  endif()
  if(NOT output MATCHES "no work to do")
    file(APPEND "${log}" "${output}")
  endif()
  if(output MATCHES "[Ww]arning")
    message(NOTICE "The C model's build has warnings, in build/cmodel.log")
  endif()
endfunction()

# CMake reads these once, and would ignore a change.
if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/build/build.ninja"
   OR EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/build/Makefile")
  separate_arguments(GIVEN)
  foreach(name IN LISTS GIVEN)
    load_cache(build READ_WITH_PREFIX was_ LMUL_MAKE_${name})
    if(NOT "${was_LMUL_MAKE_${name}}" STREQUAL "$ENV{${name}}")
      message(FATAL_ERROR "build/ was made with another ${name}. Run `make clean` first.")
    endif()
  endforeach()
else()
  message(STATUS "Building the C model; the compiler's output is in build/cmodel.log")
  run(-S . -B build -G Ninja --no-warn-unused-cli "-DLMUL_MAKE_CC=$ENV{CC}"
      "-DLMUL_MAKE_CFLAGS=$ENV{CFLAGS}" "-DLMUL_MAKE_LDFLAGS=$ENV{LDFLAGS}")
endif()
run(--build build --parallel "${JOBS}")
