# SPDX-License-Identifier: Apache-2.0
find_package(Threads REQUIRED)
find_path(CJSON_INCLUDE_DIR cjson/cJSON.h)
find_library(CJSON_LIBRARY cjson)
if(NOT CJSON_INCLUDE_DIR OR NOT CJSON_LIBRARY)
  message(FATAL_ERROR "The lmul command needs cJSON (libcjson-dev on Debian and Ubuntu). "
                      "-DLMUL_BUILD_COMMAND=OFF builds the library without it.")
endif()

file(GLOB file_sources CONFIGURE_DEPENDS files/*.c)
add_library(lmul_files STATIC ${file_sources})
target_include_directories(lmul_files INTERFACE files)
target_include_directories(lmul_files SYSTEM PRIVATE "${CJSON_INCLUDE_DIR}")
target_link_libraries(lmul_files PUBLIC lmul_static PRIVATE "${CJSON_LIBRARY}" m Threads::Threads)

file(GLOB command_sources CONFIGURE_DEPENDS command/*.c)
add_executable(lmul_command ${command_sources})
set_target_properties(lmul_command PROPERTIES OUTPUT_NAME lmul)
target_link_libraries(lmul_command PRIVATE lmul_files m)

foreach(target lmul_files lmul_command)
  target_compile_definitions(${target} PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
endforeach()

if(LMUL_INSTALL)
  install(TARGETS lmul_command)
endif()
