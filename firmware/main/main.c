// Boot, and the ways in which a wake ends.
#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/time.h>

#include "drivers.h"
#include "esp_attr.h"
#include "esp_idf_version.h"
#include "esp_sleep.h"
#include "esp_system.h"
#include "esp_task_wdt.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"

// Kept free of interpreter frames, for a host call (a TLS handshake is the deepest) or wasm3's compiler.
#define STACK_RESERVE_BYTES (7 * 1024)
// The watchdog counts four times this in 32 bits.
#define WATCHDOG_MAX_MS 1000000000u

static RTC_NOINIT_ATTR wake_memory memory;

static const char *crash_of(esp_reset_reason_t reason) {
  switch (reason) {
    case ESP_RST_PANIC:
    case ESP_RST_CPU_LOCKUP: return "panic";
    case ESP_RST_INT_WDT:
    case ESP_RST_TASK_WDT:
    case ESP_RST_WDT: return "watchdog";
    default: return NULL;
  }
}

static bool woke_by(esp_sleep_source_t source) {
  // 6.0 deprecates the one, and 5.5.0 lacks the other.
#if ESP_IDF_VERSION_MAJOR >= 6
  return esp_sleep_get_wakeup_causes() & BIT(source);
#else
  return esp_sleep_get_wakeup_cause() == source;
#endif
}

static int32_t cause_of(esp_reset_reason_t reason) {
  if (reason == ESP_RST_BROWNOUT || reason == ESP_RST_PWR_GLITCH) return HOST_WAKE_CAUSE_BROWN_OUT;
  if (crash_of(reason)) return HOST_WAKE_CAUSE_CRASH;
  if (reason == ESP_RST_SW) return HOST_WAKE_CAUSE_RESTART;
  if (reason != ESP_RST_DEEPSLEEP) return HOST_WAKE_CAUSE_POWER_ON;
  if (woke_by(ESP_SLEEP_WAKEUP_EXT0)) return HOST_WAKE_CAUSE_BUTTON;
  if (woke_by(ESP_SLEEP_WAKEUP_EXT1) || woke_by(ESP_SLEEP_WAKEUP_GPIO)) return HOST_WAKE_CAUSE_MOTION;
  return HOST_WAKE_CAUSE_TIMER;
}

// Nothing ever feeds it: only a new deadline puts it off.
static void start_watchdog(void) {
  esp_task_wdt_config_t config = {.timeout_ms = HOST_LIMIT_DEADLINE_MS, .trigger_panic = true};
  esp_task_wdt_user_handle_t user;
  ESP_ERROR_CHECK(esp_task_wdt_init(&config));
  ESP_ERROR_CHECK(esp_task_wdt_add_user("deadline", &user));
}

void platform_watchdog(uint32_t ms) {
  esp_task_wdt_config_t config = {.timeout_ms = MIN(ms, WATCHDOG_MAX_MS), .trigger_panic = true};
  ESP_ERROR_CHECK(esp_task_wdt_reconfigure(&config));
}

static void shut_down(void) {
  host_led(false);
  http_stop();
  net_stop();
  radio_stop();
}

void platform_sleep(uint32_t seconds) {
  printf("Sleeping %" PRIu32 " s. Least free: heap %" PRIu32 ", stack %u\n", seconds,
         esp_get_minimum_free_heap_size(), (unsigned)uxTaskGetStackHighWaterMark(NULL));
  shut_down();
  board_arm_button();
  motion_arm();
  // Sleeping without a timer would end the tracking for good.
  ESP_ERROR_CHECK(esp_sleep_enable_timer_wakeup(seconds * 1000000ull));
  esp_deep_sleep_start();
}

void platform_restart(void) {
  shut_down();
  esp_restart();
}

void app_main(void) {
  esp_reset_reason_t reason = esp_reset_reason();
  uintptr_t stack_end = (uintptr_t)__builtin_frame_address(0) - CONFIG_ESP_MAIN_TASK_STACK_SIZE;
  wake_start start = {
      .modules = embedded_modules,
      .memory = &memory,
      .stack_floor = stack_end + STACK_RESERVE_BYTES,
      .cause = cause_of(reason),
      .crash = crash_of(reason),
  };
  // A reset over USB keeps the clock, but to the modules it is a power-on like any other.
  if (start.cause == HOST_WAKE_CAUSE_POWER_ON) settimeofday(&(struct timeval){0}, NULL);
  start_watchdog();
  board_start();
  wake_run(&start);
}
