# SPDX-License-Identifier: Apache-2.0
# test_c_library.py runs each case, in this build and in several others.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(lmul_tests ${sources})
set_target_properties(lmul_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
target_compile_options(lmul_tests PRIVATE -O1 -ffp-contract=off)
target_link_libraries(lmul_tests PRIVATE lmul_static m)
