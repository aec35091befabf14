#include "wake.h"

#include <stdio.h>
#include <string.h>

// Changes with the layout, so that a new firmware does not read an old one's memory.
#define MAGIC (0x574c0000u + sizeof(wake_memory))
// Time for a driver to finish what cannot be cut short, such as a DNS lookup, and to shut down.
#define WATCHDOG_GRACE_MS 30000

static wake_start wake;
static const engine_module *next_module;
static bool bad_handover, restart_wanted;
static uint32_t sleep_seconds, deadline_ms;

static const engine_module *find_module(host_in name) {
  for (const engine_module *module = wake.modules; module->name; module++) {
    if (strlen(module->name) == name.size && memcmp(module->name, name.bytes, name.size) == 0) return module;
  }
  return NULL;
}

static host_in text(const char *string) {
  return (host_in){(const uint8_t *)string, strlen(string)};
}

static void record_fault(const char *cause) {
  snprintf(wake.memory->fault, sizeof wake.memory->fault, "%s: %s", wake.memory->running, cause);
  host_log(text(wake.memory->fault));
}

static void note_running(const char *name) {
  snprintf(wake.memory->running, sizeof wake.memory->running, "%s", name);
}

static _Noreturn void finish(bool restart) {
  note_running("firmware");
  if (restart) platform_restart();
  platform_sleep(sleep_seconds);
}

static _Noreturn void fail(const char *cause) {
  record_fault(cause);
  finish(false);
}

static bool crashed(void) {
  return wake.cause == HOST_WAKE_CAUSE_CRASH || wake.cause == HOST_WAKE_CAUSE_BROWN_OUT;
}

static void open_memory(void) {
  wake_memory *memory = wake.memory;
  // Some boards pass through a watchdog reset or a brown-out while their supply comes up.
  if (crashed() && memory->magic != MAGIC) wake.cause = HOST_WAKE_CAUSE_POWER_ON;
  if (wake.cause == HOST_WAKE_CAUSE_POWER_ON || memory->magic != MAGIC) {
    memset(memory, 0, sizeof *memory);
    memory->magic = MAGIC;
    note_running("firmware");
  }
  // A crash may have overwritten anything.
  memory->running[sizeof memory->running - 1] = memory->fault[sizeof memory->fault - 1] = '\0';
}

// A crash that comes back at once, as a weak battery's brown-out does, must not keep the chip awake.
static void handle_crash(void) {
  wake_memory *memory = wake.memory;
  bool again = crashed() && memory->began_with_crash;
  memory->began_with_crash = crashed();
  if (!crashed()) return;
  bool brown_out = wake.cause == HOST_WAKE_CAUSE_BROWN_OUT;
  record_fault(brown_out ? "brown-out" : wake.crash);
  if (!again) return;
  // A module sleeps longer after a brown-out, to let the battery recover. That holds when it cannot run.
  bool asked = memory->asked_check == ~memory->asked_seconds;
  if (brown_out && asked && memory->asked_seconds > sleep_seconds) sleep_seconds = memory->asked_seconds;
  finish(false);
}

void wake_run(const wake_start *start) {
  wake = *start;
  sleep_seconds = host_board(HOST_BOARD_SCAN_INTERVAL_SEC);
  open_memory();
  host_deadline(HOST_LIMIT_DEADLINE_MS);
  handle_crash();
  host_handover(text(ENTRY_MODULE));
  while (next_module) {
    const engine_module *module = next_module;
    next_module = NULL;
    note_running(module->name);
    const char *cause = engine_run(module, wake.stack_floor);
    if (cause) fail(cause);
  }
  if (bad_handover) fail("handover to an unknown module");
  finish(restart_wanted);
}

static int32_t time_left_ms(void) {
  // Unsigned, so that it is right when the uptime wraps.
  return (int32_t)(deadline_ms - (uint32_t)host_uptime_ms());
}

uint32_t wake_wait_ms(int32_t timeout_ms) {
  int32_t left = time_left_ms();
  int32_t wait = timeout_ms < left ? timeout_ms : left;
  return wait > 0 ? wait : 0;
}

bool platform_overdue(void) {
  return time_left_ms() <= 0;
}

void platform_out_of_memory(void) {
  fail("out of memory");
}

int32_t host_wake_cause(void) {
  return wake.cause;
}

int32_t host_handover(host_in name) {
  next_module = find_module(name);
  bad_handover = !next_module;
  return next_module ? HOST_STATUS_OK : HOST_STATUS_NOT_FOUND;
}

int32_t host_sleep_for(int32_t seconds) {
  if (seconds <= 0) return HOST_STATUS_INVALID;
  sleep_seconds = wake.memory->asked_seconds = seconds;
  wake.memory->asked_check = ~sleep_seconds;
  return HOST_STATUS_OK;
}

int32_t host_restart(void) {
  restart_wanted = true;
  return HOST_STATUS_OK;
}

int32_t host_deadline(int32_t ms) {
  if (ms < 0) return HOST_STATUS_INVALID;
  deadline_ms = (uint32_t)host_uptime_ms() + ms;
  platform_watchdog((uint32_t)ms + WATCHDOG_GRACE_MS);
  return HOST_STATUS_OK;
}

int32_t host_fault_take(host_out text) {
  size_t length = strlen(wake.memory->fault);
  if (length > text.size) return HOST_STATUS_TOO_BIG;
  memcpy(text.bytes, wake.memory->fault, length);
  wake.memory->fault[0] = '\0';
  return length;
}

static bool is_retained(int32_t offset, size_t size) {
  return offset >= 0 && offset <= HOST_LIMIT_RTC_BYTES && size <= (size_t)(HOST_LIMIT_RTC_BYTES - offset);
}

int32_t host_rtc_read(int32_t offset, host_out room) {
  if (!is_retained(offset, room.size)) return HOST_STATUS_INVALID;
  memcpy(room.bytes, wake.memory->bytes + offset, room.size);
  return room.size;
}

int32_t host_rtc_write(int32_t offset, host_in data) {
  if (!is_retained(offset, data.size)) return HOST_STATUS_INVALID;
  memcpy(wake.memory->bytes + offset, data.bytes, data.size);
  return HOST_STATUS_OK;
}
