# SPDX-License-Identifier: Apache-2.0
find_package(Threads REQUIRED)

file(GLOB file_sources CONFIGURE_DEPENDS files/*.c)
add_library(lmul_files STATIC ${file_sources})
set_target_properties(lmul_files PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(lmul_files INTERFACE files)
target_link_libraries(lmul_files PUBLIC lmul_static PRIVATE m Threads::Threads)

file(GLOB job_sources CONFIGURE_DEPENDS jobs/*.c)
add_library(lmul_jobs STATIC ${job_sources})
set_target_properties(lmul_jobs PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(lmul_jobs INTERFACE jobs)
target_link_libraries(lmul_jobs PUBLIC lmul_files)

file(GLOB command_sources CONFIGURE_DEPENDS command/*.c)
add_library(lmul_commands OBJECT ${command_sources})
target_link_libraries(lmul_commands PRIVATE lmul_jobs)
add_executable(lmul_command $<TARGET_OBJECTS:lmul_commands>)
set_target_properties(lmul_command PROPERTIES OUTPUT_NAME lmul)
target_link_libraries(lmul_command PRIVATE lmul_jobs m)

# The tests build these two in a tree of their own, with sanitizers.
add_executable(lmul_fuzzer EXCLUDE_FROM_ALL tests/fuzz_readers.c)
target_link_libraries(lmul_fuzzer PRIVATE lmul_files m)
target_link_options(lmul_fuzzer PRIVATE -fsanitize=fuzzer)

add_executable(lmul_faulty EXCLUDE_FROM_ALL $<TARGET_OBJECTS:lmul_commands> tests/inject_faults.c)
target_link_libraries(lmul_faulty PRIVATE lmul_jobs m)
foreach(function malloc calloc realloc aligned_alloc posix_memalign strdup fdopen fsync
                 clock_gettime)
  target_link_options(lmul_faulty PRIVATE LINKER:--wrap=${function})
endforeach()

foreach(target lmul_files lmul_jobs lmul_commands lmul_fuzzer lmul_faulty)
  target_compile_definitions(${target} PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
endforeach()

if(LMUL_INSTALL AND LMUL_BUILD_COMMAND)
  install(TARGETS lmul_command)
endif()
