# SPDX-License-Identifier: Apache-2.0
# test_c_library.py runs each case, in this build and in several others.
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  message(STATUS "The C tests need Linux's linker, so they are left out")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(lmul_tests ${sources})
set_target_properties(lmul_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
target_compile_options(lmul_tests PRIVATE -O1 -ffp-contract=off)
target_link_libraries(lmul_tests PRIVATE lmul_static m)
foreach(function malloc calloc realloc free pthread_create)
  target_link_options(lmul_tests PRIVATE LINKER:--wrap=${function})
endforeach()
