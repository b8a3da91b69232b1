# SPDX-License-Identifier: Apache-2.0
add_executable(graphs graphs.c products.c attention.c
  "${root}/cmodel/tests/check.c" "${root}/cmodel/tests/random.c")
target_include_directories(graphs PRIVATE "${root}/cmodel/include" "${root}/cmodel/tests")
target_include_directories(graphs SYSTEM PRIVATE ${GGML_HEADERS})
target_compile_options(graphs PRIVATE -O1)
target_link_directories(graphs PRIVATE "${GGML_LIBRARIES}")
target_link_libraries(graphs PRIVATE "${LMUL_BUILD}/lib/liblmul.a" ggml ggml-base m Threads::Threads)
# ggml may need a newer C++ library than the compiler's, and finds it by itself.
target_link_options(graphs PRIVATE LINKER:--allow-shlib-undefined)

# The back end, with the RTL where a UIO device's registers and interrupt would be.
add_library(stand-in MODULE uio_stand_in.c)
target_link_libraries(stand-in PRIVATE backend)
foreach(function lmul_driver_open write poll read)
  target_link_options(stand-in PRIVATE LINKER:--wrap=${function})
endforeach()
