// A platform for one wake on a PC, under the sanitizers. It prints the log and how the wake ended.
// Arguments: the file of retained memory, the wake cause, which allocation fails (0 for none), then a name
// and a file for each module.
#include <stdio.h>
#include <stdlib.h>

#include "wake.h"

#define MAX_MODULES 4
#define MODULE_MEMORY_BYTES 1024
#define STACK_BYTES (256 * 1024)

static wake_memory memory;
static const char *memory_path;
static int allocations_left;
static uint32_t uptime_ms;

void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);

void *__wrap_calloc(size_t count, size_t size) {
  return --allocations_left == 0 ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size) {
  return --allocations_left == 0 ? NULL : __real_realloc(block, size);
}

static size_t read_file(const char *path, void *room, size_t size) {
  FILE *file = fopen(path, "rb");
  if (!file) abort();
  size_t count = fread(room, 1, size, file);
  fclose(file);
  return count;
}

static _Noreturn void power_down(void) {
  FILE *file = fopen(memory_path, "wb");
  fwrite(&memory, sizeof memory, 1, file);
  fclose(file);
  exit(0);
}

void platform_sleep(uint32_t seconds) {
  printf("sleep %u\n", seconds);
  power_down();
}

void platform_restart(void) {
  puts("restart");
  power_down();
}

void platform_watchdog(uint32_t ms) {
  (void)ms;
}

int32_t host_log(host_in text) {
  printf("%.*s\n", (int)text.size, (const char *)text.bytes);
  return HOST_STATUS_OK;
}

int32_t host_board(int32_t key) {
  return key == HOST_BOARD_SCAN_INTERVAL_SEC ? 60 : 0;
}

// Time passes by being looked at.
int32_t host_uptime_ms(void) {
  return uptime_ms++;
}

int32_t host_delay_ms(int32_t ms) {
  uint32_t wait = wake_wait_ms(ms);
  printf("waited %u\n", wait);
  uptime_ms += wait;
  return HOST_STATUS_OK;
}

// Stands for a driver that brings the chip down.
int32_t host_led(int32_t on) {
  (void)on;
  puts("crash");
  power_down();
}

int main(int count, char **arguments) {
  static uint8_t files[MAX_MODULES][32768];
  static engine_module modules[MAX_MODULES + 1];
  memory_path = arguments[1];
  read_file(memory_path, &memory, sizeof memory);
  for (int i = 0; i < MAX_MODULES && 5 + 2 * i < count; i++) {
    size_t size = read_file(arguments[5 + 2 * i], files[i], sizeof files[i]);
    modules[i] = (engine_module){arguments[4 + 2 * i], files[i], size, MODULE_MEMORY_BYTES};
  }
  allocations_left = atoi(arguments[3]);
  wake_run(&(wake_start){
      .modules = modules,
      .memory = &memory,
      .stack_floor = (uintptr_t)__builtin_frame_address(0) - STACK_BYTES,
      .cause = atoi(arguments[2]),
      .crash = "panic",
  });
}
