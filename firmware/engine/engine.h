// Runs one module under wasm3. Portable: the chip, the simulator and the tests all build this file.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  const char *name;
  // Must outlive the run, because functions are compiled when first called.
  const uint8_t *wasm;
  size_t wasm_size;
  uint32_t memory_bytes;
} engine_module;

// wasm3's own stack, for arguments and locals.
#define ENGINE_VALUE_STACK_BYTES 4096

// Loads the module, calls its `run` and unloads it. Returns NULL, or the cause of a fault.
// It is a fault for the native stack to be below `stack_floor` at a call or a loop.
const char *engine_run(const engine_module *module, uintptr_t stack_floor);

// The platform supplies the two functions below, and every call in host_calls.h.

// Asked after each host call, and now and then between them.
bool platform_overdue(void);

// wasm3 does not survive every failed allocation, so it is never told of one.
_Noreturn void platform_out_of_memory(void);
