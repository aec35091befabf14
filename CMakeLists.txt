cmake_minimum_required(VERSION 3.22)

if(NOT DEFINED ENV{IDF_PATH})
  message(FATAL_ERROR "This builds the firmware and needs ESP-IDF 5.5 or later. See docs/firmware.md.")
endif()

list(APPEND EXTRA_COMPONENT_DIRS "${CMAKE_CURRENT_LIST_DIR}/firmware/main")
# Only it and what it requires.
set(COMPONENTS main)

include($ENV{IDF_PATH}/tools/cmake/project.cmake)
project(wifi-locator)
