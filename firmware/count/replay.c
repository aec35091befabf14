// A platform for QEMU's `virt` machine that runs modules against recorded host calls, and prints how many
// instructions each run took outside those calls. bench/instructions/ writes the recording and the host
// calls.
#include "replay.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine.h"

// Assumed: what ESP-IDF's allocator and its clock take beyond the stand-ins here.
#define HEAP_CALL_INSTRUCTIONS 400
#define CLOCK_INSTRUCTIONS 150

static const uint32_t *recording = (const uint32_t *)RECORDING_ADDRESS;
static uint64_t in_host_calls, clock_reads;

static uint64_t instructions(void) {
  uint32_t high, low, again;
  do {
    __asm__ volatile("rdinstreth %0; rdinstret %1; rdinstreth %2" : "=r"(high), "=r"(low), "=r"(again));
  } while (high != again);
  return (uint64_t)high << 32 | low;
}

static uint64_t counted(void) {
  return instructions() - in_host_calls + heap_calls * HEAP_CALL_INSTRUCTIONS +
         clock_reads * CLOCK_INSTRUCTIONS;
}

static _Noreturn void fail(const char *cause) {
  printf("%s\n", cause);
  exit(1);
}

// A length, then that many bytes, padded to whole words.
static host_in next_bytes(void) {
  host_in bytes = {(const uint8_t *)(recording + 1), *recording};
  recording += 1 + (bytes.size + 3) / 4;
  return bytes;
}

int32_t replay(uint32_t call, uint8_t *room) {
  uint64_t start = instructions();
  if (*recording++ != call) fail("the module left the recording");
  int32_t result = *recording++;
  host_in filled = next_bytes();
  if (filled.size) memcpy(room, filled.bytes, filled.size);
  in_host_calls += instructions() - start;
  return result;
}

bool platform_overdue(void) {
  clock_reads++;
  return false;
}

void platform_out_of_memory(void) {
  fail("out of memory");
}

// Each run is a module's memory size, its bytes and its calls. A size of 0 ends the recording.
int main(void) {
  for (uint32_t memory_bytes; (memory_bytes = *recording++);) {
    host_in wasm = next_bytes();
    uint64_t start = counted();
    const char *cause = engine_run(&(engine_module){"", wasm.bytes, wasm.size, memory_bytes}, 0);
    if (cause) fail(cause);
    printf("%llu\n", counted() - start);
  }
  exit(0);
}
