# SPDX-License-Identifier: Apache-2.0
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS src/*.c src/fast/*.c)

# Compiled once, for both libraries.
add_library(lmul_objects OBJECT ${sources})
target_include_directories(lmul_objects PRIVATE include src)
target_link_libraries(lmul_objects PRIVATE Threads::Threads)
set_target_properties(lmul_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  # A parent project that names no build type would get them unoptimised.
  target_compile_options(lmul_objects PRIVATE $<$<CONFIG:>:-O2>)
endif()

add_library(lmul_static STATIC $<TARGET_OBJECTS:lmul_objects>)
add_library(lmul_shared SHARED $<TARGET_OBJECTS:lmul_objects>)
foreach(library lmul_static lmul_shared)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME lmul)
  target_link_libraries(${library} PRIVATE Threads::Threads)
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()
set_target_properties(lmul_shared PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT CMAKE_C_FLAGS MATCHES "-fsanitize")
  # Fails the link if the library comes to need libm, or anything else but libc and threads.
  target_link_options(lmul_shared PRIVATE LINKER:--no-undefined)
endif()
