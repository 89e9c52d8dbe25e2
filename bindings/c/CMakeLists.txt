# Builds the C library with cargo, and installs it with its header and the files for CMake and pkg-config.
cmake_minimum_required(VERSION 3.19)

file(STRINGS ../Cargo.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(terrapage VERSION ${version} LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(TERRAPAGE_PROFILE release CACHE STRING "Cargo's profile: release or dev")
set(TERRAPAGE_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(CARGO cargo REQUIRED)

add_custom_target(terrapage_cargo ALL USES_TERMINAL VERBATIM
    COMMAND "${CARGO}" build --locked --manifest-path "${PROJECT_SOURCE_DIR}/Cargo.toml"
            --profile ${TERRAPAGE_PROFILE} --target-dir "${TERRAPAGE_TARGET_DIR}")
string(REGEX REPLACE "^dev$" debug built ${TERRAPAGE_PROFILE})
set(built "${TERRAPAGE_TARGET_DIR}/${built}")

set(static_name ${CMAKE_STATIC_LIBRARY_PREFIX}terrapage_c${CMAKE_STATIC_LIBRARY_SUFFIX})
set(shared_name ${CMAKE_SHARED_LIBRARY_PREFIX}terrapage_c${CMAKE_SHARED_LIBRARY_SUFFIX})
set(shared_folder ${CMAKE_INSTALL_LIBDIR})
if(WIN32)
    set(shared_name terrapage_c.dll)
    set(shared_folder ${CMAKE_INSTALL_BINDIR})
    set(import_name ${CMAKE_STATIC_LIBRARY_PREFIX}terrapage_c.dll${CMAKE_STATIC_LIBRARY_SUFFIX})
    set(system_libraries -ladvapi32 -lbcrypt -lcrypt32 -ldbghelp -lntdll -luserenv -lws2_32)
    install(FILES "${built}/${import_name}" TYPE LIB)
elseif(APPLE)
    set(system_libraries "-framework Security" "-framework CoreFoundation" -liconv)
else()
    set(system_libraries -lpthread -ldl -lm)
endif()
install(FILES "${built}/${static_name}" TYPE LIB)
install(PROGRAMS "${built}/${shared_name}" DESTINATION ${shared_folder})
install(FILES include/terrapage.h TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/terrapage)
configure_package_config_file(install/terrapage-config.cmake.in terrapage-config.cmake
    INSTALL_DESTINATION ${package_folder} PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR shared_folder)
write_basic_package_version_file(terrapage-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/terrapage-config.cmake" "${PROJECT_BINARY_DIR}/terrapage-config-version.cmake"
    DESTINATION ${package_folder})

# Its paths start from the file itself, so that the prefix can be chosen at installation, and moved.
file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN system_libraries " " system_flags)
configure_file(install/terrapage.pc.in terrapage.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/terrapage.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
