# SPDX-License-Identifier: Apache-2.0
# What `make install` copies. Nothing installed names the prefix, so the tree can be moved.
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/lmul")
set(rtl_dir "${CMAKE_INSTALL_DATADIR}/lmul/rtl")
set(dpi_dir "${CMAKE_INSTALL_DATADIR}/lmul/dpi")

set_target_properties(lmul_shared PROPERTIES EXPORT_NAME lmul)
set_target_properties(lmul_static PROPERTIES EXPORT_NAME static)
install(TARGETS lmul_shared lmul_static EXPORT lmul-targets)
install(FILES cmodel/include/lmul.h TYPE INCLUDE)
install(DIRECTORY rtl/ DESTINATION "${rtl_dir}" FILES_MATCHING PATTERN "*.v" PATTERN "*.f")
install(DIRECTORY driver DESTINATION "${CMAKE_INSTALL_DATADIR}/lmul"
  FILES_MATCHING PATTERN "*.[ch]" PATTERN tests EXCLUDE)
install(FILES cmodel/dpi/lmul_dpi.sv cmodel/dpi/lmul_dpi.c DESTINATION "${dpi_dir}")
install(FILES LICENSE TYPE DOC)

install(EXPORT lmul-targets NAMESPACE lmul:: DESTINATION "${package_dir}")
configure_package_config_file(cmake/lmul-config.cmake.in package/lmul-config.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS rtl_dir dpi_dir)
# Every release keeps the interface of those before it.
write_basic_package_version_file(package/lmul-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/package/lmul-config.cmake"
              "${PROJECT_BINARY_DIR}/package/lmul-config-version.cmake"
  DESTINATION "${package_dir}")

# lmul.pc finds the prefix from its own place. A distribution may give absolute folders.
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX
  BASE_DIRECTORY "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" OUTPUT_VARIABLE pc_prefix)
foreach(folder BINDIR LIBDIR INCLUDEDIR DATADIR)
  cmake_path(APPEND pc_${folder} "\${prefix}" "${CMAKE_INSTALL_${folder}}")
endforeach()
configure_file(cmake/lmul.pc.in package/lmul.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/package/lmul.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
