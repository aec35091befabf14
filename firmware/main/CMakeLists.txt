get_filename_component(root "${CMAKE_CURRENT_LIST_DIR}/../.." ABSOLUTE)
set(generated "${root}/firmware/generated")

# ESP-IDF first reads this file only for its requirements.
if(NOT CMAKE_BUILD_EARLY_EXPANSION)
  include("${CMAKE_CURRENT_LIST_DIR}/check-options.cmake")
  find_program(NODE node)
  if(NOT NODE)
    message(FATAL_ERROR "Node.js 20.19 or later builds the modules and the page, but `node` is not on PATH.")
  endif()
  idf_build_get_property(python PYTHON)
  set(generate ${CMAKE_COMMAND} -E env "PYTHON=${python}" "${NODE}" --import tsx scripts/generate/c-firmware.ts)
  execute_process(COMMAND "${NODE}" scripts/install.mjs --without-sqlite WORKING_DIRECTORY "${root}"
                  RESULT_VARIABLE failed)
  if(NOT failed)
    execute_process(COMMAND ${generate} WORKING_DIRECTORY "${root}" RESULT_VARIABLE failed)
  endif()
  if(failed)
    message(FATAL_ERROR "The modules and the page did not build. The cause is printed above.")
  endif()
endif()

idf_component_register(
  SRCS battery.c board.c hash.c http.c lease.c main.c motion.c net.c store.c wifi.c
       ../engine/engine.c ../engine/interpreter.c ../engine/wake.c
       "${generated}/bindings.c" "${generated}/embedded.c"
  PRIV_INCLUDE_DIRS . ../engine "${generated}"
  PRIV_REQUIRES bootloader_support esp-tls esp_adc esp_driver_gpio esp_event esp_http_server esp_netif
                esp_timer esp_wifi lwip mbedtls mdns nvs_flash)

target_include_directories(${COMPONENT_LIB} SYSTEM PRIVATE "${generated}/wasm3")
# Whatever the project's level: without tail calls the interpreter would overrun a RISC-V chip's stack.
set_source_files_properties(../engine/interpreter.c PROPERTIES COMPILE_OPTIONS "-O2;-fno-strict-aliasing")

# Runs at every build, and touches only what has changed.
file(GLOB_RECURSE outputs "${generated}/*.c" "${generated}/*.h")
add_custom_target(locator_generated COMMAND ${generate} BYPRODUCTS ${outputs} WORKING_DIRECTORY "${root}"
                  COMMENT "Building the modules and the page" VERBATIM)
add_dependencies(${COMPONENT_LIB} locator_generated)
