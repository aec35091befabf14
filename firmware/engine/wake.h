// One wake: its chain of modules, its deadline, and the record of a fault. Portable, like the engine.
#pragma once

#include "engine.h"
#include "host_calls.h"

// The platform keeps this in memory that survives sleep and restart, and never initialises it.
typedef struct {
  uint32_t magic;
  // The sleep that a module last asked for, and its complement, by which to know that it is undamaged.
  uint32_t asked_seconds, asked_check;
  bool began_with_crash;
  char running[32];
  char fault[HOST_LIMIT_FAULT_BYTES + 1];
  uint8_t bytes[HOST_LIMIT_RTC_BYTES];
} wake_memory;

typedef struct {
  // The last has no name.
  const engine_module *modules;
  wake_memory *memory;
  uintptr_t stack_floor;
  int32_t cause;
  // What reset the chip, if the cause is CRASH.
  const char *crash;
} wake_start;

// Runs ENTRY_MODULE and those that it hands over to, and ends in platform_sleep or platform_restart.
_Noreturn void wake_run(const wake_start *start);

// A module's time-out, cut short at the deadline.
uint32_t wake_wait_ms(int32_t timeout_ms);

// The platform supplies these, and the host calls that wake.c lacks.
_Noreturn void platform_sleep(uint32_t seconds);
_Noreturn void platform_restart(void);
// Resets the chip if it is still awake this long from now: the way out of a driver that never returns.
void platform_watchdog(uint32_t ms);
