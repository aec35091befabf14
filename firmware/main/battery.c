// The battery's voltage, through a divider on an ADC1 pin.
#include "drivers.h"
#include "esp_adc/adc_cali_scheme.h"
#include "esp_adc/adc_oneshot.h"

#define SAMPLES 8
#define ATTENUATION ADC_ATTEN_DB_12

#if ADC_CALI_SCHEME_CURVE_FITTING_SUPPORTED
static esp_err_t to_millivolts(adc_channel_t channel, int raw, int *mv) {
  adc_cali_curve_fitting_config_t config = {.unit_id = ADC_UNIT_1, .chan = channel, .atten = ATTENUATION};
  adc_cali_handle_t scheme;
  esp_err_t error = adc_cali_create_scheme_curve_fitting(&config, &scheme);
  if (error) return error;
  error = adc_cali_raw_to_voltage(scheme, raw, mv);
  adc_cali_delete_scheme_curve_fitting(scheme);
  return error;
}
#else
static esp_err_t to_millivolts(adc_channel_t channel, int raw, int *mv) {
  adc_cali_line_fitting_config_t config = {.unit_id = ADC_UNIT_1, .atten = ATTENUATION};
#if CONFIG_IDF_TARGET_ESP32
  // The nominal reference, for early chips that hold no calibration.
  config.default_vref = 1100;
#endif
  adc_cali_handle_t scheme;
  esp_err_t error = adc_cali_create_scheme_line_fitting(&config, &scheme);
  if (error) return error;
  error = adc_cali_raw_to_voltage(scheme, raw, mv);
  adc_cali_delete_scheme_line_fitting(scheme);
  return error;
}
#endif

// The unit is released again because the random generator borrows it.
static esp_err_t sample(adc_channel_t channel, int *average) {
  adc_oneshot_unit_handle_t unit;
  esp_err_t error = adc_oneshot_new_unit(&(adc_oneshot_unit_init_cfg_t){.unit_id = ADC_UNIT_1}, &unit);
  if (error) return error;
  error = adc_oneshot_config_channel(unit, channel, &(adc_oneshot_chan_cfg_t){.atten = ATTENUATION});
  int sum = 0;
  for (int i = 0; i < SAMPLES && !error; i++) {
    int raw = 0;
    error = adc_oneshot_read(unit, channel, &raw);
    sum += raw;
  }
  *average = sum / SAMPLES;
  adc_oneshot_del_unit(unit);
  return error;
}

int32_t host_battery_mv(void) {
  if (CONFIG_LOCATOR_BATTERY_ADC_GPIO < 0) return HOST_STATUS_NOT_FOUND;
  adc_unit_t unit;
  adc_channel_t channel;
  // WiFi takes ADC2 for itself.
  if (adc_oneshot_io_to_channel(CONFIG_LOCATOR_BATTERY_ADC_GPIO, &unit, &channel) || unit != ADC_UNIT_1) {
    return HOST_STATUS_INVALID;
  }
  int raw, mv;
  if (sample(channel, &raw) || to_millivolts(channel, raw, &mv)) return HOST_STATUS_FAILED;
  return mv * CONFIG_LOCATOR_BATTERY_DIVIDER_PERCENT / 100;
}
