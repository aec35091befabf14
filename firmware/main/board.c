// Console, build options, clock, random bytes, button and LED.
#include <stdio.h>
#include <sys/time.h>

#include "bootloader_random.h"
#include "driver/gpio.h"
#include "driver/rtc_io.h"
#include "drivers.h"
#include "esp_netif.h"
#include "esp_random.h"
#include "esp_sleep.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"

#define BUTTON CONFIG_LOCATOR_BOOT_BUTTON_GPIO
#define LED CONFIG_LOCATOR_LED_GPIO

#if CONFIG_LOCATOR_LED_ACTIVE_LOW
#define LED_LIT 0
#else
#define LED_LIT 1
#endif

#if CONFIG_LOCATOR_OPEN_WIFI_ENABLED
#define OPEN_WIFI_ENABLED 1
#else
#define OPEN_WIFI_ENABLED 0
#endif

#if SOC_PM_SUPPORT_EXT0_WAKEUP
#define BUTTON_WAKES esp_sleep_is_valid_wakeup_gpio(BUTTON)
#else
#define BUTTON_WAKES false
#endif

void board_start(void) {
#if SOC_PM_SUPPORT_EXT0_WAKEUP
  // Sleep leaves the pin with the RTC, where gpio_get_level cannot see it.
  if (BUTTON_WAKES) rtc_gpio_deinit(BUTTON);
#endif
  // The GPIO driver logs a wrong pin number itself, and the device can do without either pin.
  gpio_config(&(gpio_config_t){
      .pin_bit_mask = BIT64(BUTTON), .mode = GPIO_MODE_INPUT, .pull_up_en = GPIO_PULLUP_ENABLE});
#if LED >= 0
  host_led(false);
  gpio_config(&(gpio_config_t){.pin_bit_mask = BIT64(LED), .mode = GPIO_MODE_OUTPUT});
#endif
}

void board_arm_button(void) {
#if SOC_PM_SUPPORT_EXT0_WAKEUP
  if (!BUTTON_WAKES) return;
  esp_sleep_enable_ext0_wakeup(BUTTON, 0);
  rtc_gpio_pullup_en(BUTTON);
  rtc_gpio_pulldown_dis(BUTTON);
#endif
}

int32_t host_button(void) {
  return gpio_get_level(BUTTON) == 0;
}

int32_t host_led(int32_t on) {
  return LED < 0 ? HOST_STATUS_OK : status_of(gpio_set_level(LED, on ? LED_LIT : !LED_LIT));
}

int32_t host_log(host_in text) {
  printf("%.*s\n", (int)text.size, (const char *)text.bytes);
  return HOST_STATUS_OK;
}

int32_t host_board(int32_t key) {
  switch (key) {
    case HOST_BOARD_SCAN_INTERVAL_SEC: return CONFIG_LOCATOR_SCAN_INTERVAL_SEC;
    case HOST_BOARD_MAX_STORED_SCANS: return CONFIG_LOCATOR_MAX_STORED_SCANS;
    case HOST_BOARD_MAX_APS_PER_SCAN: return CONFIG_LOCATOR_MAX_APS_PER_SCAN;
    case HOST_BOARD_OPEN_WIFI_ENABLED: return OPEN_WIFI_ENABLED;
    case HOST_BOARD_BUTTON_WAKES: return BUTTON_WAKES;
    case HOST_BOARD_AP_ADDRESS: return esp_ip4addr_aton(CONFIG_LOCATOR_AP_ADDRESS);
    case HOST_BOARD_HTTP_PORT: return 80;
    default: return HOST_STATUS_INVALID;
  }
}

int32_t host_uptime_ms(void) {
  return esp_timer_get_time() / 1000;
}

int32_t host_delay_ms(int32_t ms) {
  vTaskDelay(pdMS_TO_TICKS(wake_wait_ms(ms)));
  return HOST_STATUS_OK;
}

int32_t host_clock_get(host_out time) {
  struct timeval now;
  gettimeofday(&now, NULL);
  int64_t ms = now.tv_sec * 1000ll + now.tv_usec / 1000;
  return give(time, &ms, sizeof ms);
}

int32_t host_clock_set(host_in time) {
  int64_t ms;
  if (time.size != sizeof ms) return HOST_STATUS_INVALID;
  memcpy(&ms, time.bytes, sizeof ms);
  if (ms < 0) return HOST_STATUS_INVALID;
  struct timeval now = {.tv_sec = ms / 1000, .tv_usec = ms % 1000 * 1000};
  return settimeofday(&now, NULL) == 0 ? HOST_STATUS_OK : HOST_STATUS_FAILED;
}

int32_t host_random_fill(host_out room) {
  // The generator needs noise from the radio or else from the ADC, and the two must not overlap.
  bool from_adc = !radio_is_started();
  if (from_adc) bootloader_random_enable();
  esp_fill_random(room.bytes, room.size);
  if (from_adc) bootloader_random_disable();
  return room.size;
}
