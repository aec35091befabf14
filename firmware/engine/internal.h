// What the engine's files share with each other.
#pragma once

// These set the layout of wasm3's structs, so they come before any of its headers.
#define d_m3HasFloat 0
#define d_m3CodePageAlignSize 1024
#define d_m3MaxFunctionStackHeight 128
#define d_m3MaxConstantTableSize 64
#define d_m3VerboseErrorMessages 0

#include "m3_env.h"
#include "engine.h"

typedef struct {
  const char *name;
  // A letter for each argument: i is an integer, p a pointer whose size follows.
  const char *arguments;
  const char *signature;
  int32_t (*call)(const uint64_t *arguments, uint8_t *memory);
} engine_binding;

// Generated from the host-call table; the last has no name.
extern const engine_binding engine_bindings[];

typedef struct {
  IM3Environment environment;
  IM3Runtime runtime;
  IM3Module module;
} engine_instance;

// Runs none of the module's code. Unload the instance whatever the result.
M3Result engine_load(engine_instance *instance, const engine_module *module);
void engine_unload(engine_instance *instance);

typedef struct {
  uintptr_t lowest_stack;
  int steps_to_poll;
} engine_guard_state;

extern engine_guard_state engine_guard;

// Asked on entering a function and before each pass of a loop. If not, engine_checkpoint decides.
static inline __attribute__((always_inline)) bool engine_may_go_on(void) {
  return LIKELY((uintptr_t)__builtin_frame_address(0) >= engine_guard.lowest_stack &&
                --engine_guard.steps_to_poll > 0);
}

// Returns a trap, or NULL to go on.
M3Result engine_checkpoint(void);
