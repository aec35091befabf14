// The motion pin, which ends a deep sleep by leaving the level at which it rests.
#include "driver/gpio.h"
#include "driver/rtc_io.h"
#include "drivers.h"
#include "esp_idf_version.h"
#include "esp_rom_sys.h"
#include "esp_sleep.h"

#define PIN CONFIG_LOCATOR_MOTION_GPIO
// For the pull-down to empty the wire of an open switch.
#define SETTLE_US 1000

#if CONFIG_LOCATOR_MOTION_PULL_DOWN
#define PULL_DOWN 1
#else
#define PULL_DOWN 0
#endif

static bool wanted;

int32_t host_wake_on_motion(void) {
  wanted = PIN >= 0;
  return wanted ? HOST_STATUS_OK : HOST_STATUS_NOT_FOUND;
}

#if PIN < 0
void motion_arm(void) {}

#elif SOC_PM_SUPPORT_EXT1_WAKEUP
// BOOT has the other wake source, EXT0.
void motion_arm(void) {
  rtc_gpio_hold_dis(PIN);
  rtc_gpio_init(PIN);
  rtc_gpio_pullup_dis(PIN);
  // The pull-down outlasts a wake, and would draw current through a closed switch.
  if (wanted && PULL_DOWN)
    rtc_gpio_pulldown_en(PIN);
  else
    rtc_gpio_pulldown_dis(PIN);
  rtc_gpio_set_direction(PIN, wanted ? RTC_GPIO_MODE_INPUT_ONLY : RTC_GPIO_MODE_DISABLED);
  if (!wanted) return;
  esp_rom_delay_us(SETTLE_US);
  // The mode is the level that wakes. The name of 0 differs between the chips.
  esp_sleep_enable_ext1_wakeup_io(BIT64(PIN), (esp_sleep_ext1_wakeup_mode_t)!rtc_gpio_get_level(PIN));
}

#else
#if CONFIG_ESP_SLEEP_GPIO_ENABLE_INTERNAL_RESISTORS
#error "Turn off ESP_SLEEP_GPIO_ENABLE_INTERNAL_RESISTORS: its pull-up hides the opening of a motion switch."
#endif

void motion_arm(void) {
  gpio_hold_dis(PIN);
  if (!wanted) return;
  gpio_config(
      &(gpio_config_t){.pin_bit_mask = BIT64(PIN), .mode = GPIO_MODE_INPUT, .pull_down_en = PULL_DOWN});
  esp_rom_delay_us(SETTLE_US);
  int mode = gpio_get_level(PIN) ? ESP_GPIO_WAKEUP_GPIO_LOW : ESP_GPIO_WAKEUP_GPIO_HIGH;
#if ESP_IDF_VERSION_MAJOR >= 6
  esp_sleep_enable_gpio_wakeup_on_hp_periph_powerdown(BIT64(PIN), mode);
#else
  esp_deep_sleep_enable_gpio_wakeup(BIT64(PIN), mode);
#endif
}
#endif
