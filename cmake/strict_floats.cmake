# SPDX-License-Identifier: Apache-2.0
# Keeps a packager's or a parent project's flags from changing a result. Such flags act twice: they
# let the compiler move roundings and drop NaNs, and they link start-up code that makes the whole
# host program flush subnormals. All of this holds for lmul's own folders only.
if(NOT CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  return()
endif()

set(unsafe "-ffast-math|-funsafe-math-optimizations|-mdaz-ftz|-mpc32|-mpc64|-mpc80")
string(APPEND unsafe "|-fsingle-precision-constant|-mfpmath=[a-z0-9,+]*387[a-z,+]*|-mno-ieee-fp")

# No later flag undoes these at the link in every compiler, so they are taken out.
get_cmake_property(variables VARIABLES)
list(FILTER variables INCLUDE REGEX "^CMAKE_(C|EXE_LINKER|SHARED_LINKER|MODULE_LINKER)_FLAGS")
foreach(variable IN LISTS variables)
  string(REGEX REPLACE "${unsafe}" "" ${variable} "${${variable}}")
  string(REPLACE "-Ofast" "-O3" ${variable} "${${variable}}")
endforeach()
foreach(property COMPILE_OPTIONS LINK_OPTIONS)
  get_directory_property(options ${property})
  string(REGEX REPLACE "${unsafe}" "" options "${options}")
  string(REPLACE "-Ofast" "-O3" options "${options}")
  set_directory_properties(PROPERTIES ${property} "${options}")
endforeach()
if(CMAKE_C_COMPILER_ARG1 MATCHES "${unsafe}|-Ofast")
  message(FATAL_ERROR "${CMAKE_MATCH_0} would change lmul's results and its host's floating-point "
    "mode. Take it out of the compiler's name (CC); in CFLAGS it does no harm.")
endif()

# The finer flags, such as -ffinite-math-only, yield to these.
add_compile_options(-fno-fast-math -ffp-contract=off)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-fno-finite-math-only -fno-associative-math -fno-reciprocal-math -fsigned-zeros)
endif()
