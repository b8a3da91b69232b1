# SPDX-License-Identifier: Apache-2.0

if(SKBUILD)
  install(PROGRAMS $<TARGET_FILE:lmul_shared> DESTINATION lmul RENAME liblmul.so)
  return()
endif()

# An importable package in the build tree: links to the sources, beside a link to the library.
set(package ${PROJECT_BINARY_DIR}/python/lmul)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/lmul lmul/*.py)
foreach(entry IN LISTS entries ITEMS py.typed torch)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/lmul/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
add_custom_command(
  OUTPUT ${package}/liblmul.so
  COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE:lmul_shared> ${package}/liblmul.so
  DEPENDS lmul_shared
  VERBATIM)
add_custom_target(lmul_python ALL DEPENDS ${package}/liblmul.so)
