// The radio: scanning, joining, the SoftAP and mDNS.
#include <sys/param.h>

#include "dhcpserver/dhcpserver.h"
#include "drivers.h"
#include "esp_check.h"
#include "esp_event.h"
#include "esp_netif.h"
#include "esp_wifi.h"
#include "freertos/FreeRTOS.h"
#include "freertos/event_groups.h"
#include "mdns.h"

#define CHANNELS_1_TO_14 0x7ffe
#define MAX_DWELL_MS 1500
// Where the chip may only listen (12 and up), it must wait for a beacon, which comes every 102 ms.
#define MIN_PASSIVE_DWELL_MS 110
#define LEAVE_TIMEOUT_MS 1000
#define AP_CLIENTS 4
#define MIN_DBM 2
#define MAX_DBM 20

// The state of the station's link, written by the event task.
enum { DOWN = BIT0, ASSOCIATED = BIT1, ADDRESSED = BIT2 };

static const char TAG[] = "wifi";
static EventGroupHandle_t link_state;
static volatile uint8_t down_reason;
static esp_netif_t *station, *access_point;
static bool started;
// In quarters of a dBm; 0 until a module sets it.
static int8_t power_limit;

static void on_link_event(void *unused, esp_event_base_t base, int32_t id, void *data) {
  if (base == IP_EVENT) {
    if (id == IP_EVENT_STA_GOT_IP) xEventGroupSetBits(link_state, ADDRESSED);
    if (id == IP_EVENT_STA_LOST_IP) xEventGroupClearBits(link_state, ADDRESSED);
  } else if (id == WIFI_EVENT_STA_CONNECTED) {
    xEventGroupSetBits(link_state, ASSOCIATED);
  } else if (id == WIFI_EVENT_STA_DISCONNECTED) {
    down_reason = ((wifi_event_sta_disconnected_t *)data)->reason;
    xEventGroupClearBits(link_state, ASSOCIATED | ADDRESSED);
    xEventGroupSetBits(link_state, DOWN);
  }
}

static esp_err_t init_driver(void) {
  static StaticEventGroup_t storage;
  link_state = xEventGroupCreateStatic(&storage);
  xEventGroupSetBits(link_state, DOWN);
  // The radio's calibration is in NVS. Without it the radio calibrates afresh, which only takes longer.
  store_mount();
  ESP_RETURN_ON_ERROR(esp_netif_init(), TAG, "netif");
  ESP_RETURN_ON_ERROR(esp_event_loop_create_default(), TAG, "event loop");
  station = esp_netif_create_default_wifi_sta();
  ESP_RETURN_ON_ERROR(esp_event_handler_register(WIFI_EVENT, ESP_EVENT_ANY_ID, on_link_event, NULL), TAG,
                      "events");
  ESP_RETURN_ON_ERROR(esp_event_handler_register(IP_EVENT, ESP_EVENT_ANY_ID, on_link_event, NULL), TAG,
                      "events");
  wifi_init_config_t config = WIFI_INIT_CONFIG_DEFAULT();
  return esp_wifi_init(&config);
}

// The driver takes a limit only while it runs. A station sends nothing before it is told to scan or join.
static esp_err_t limit_power(void) {
  return started && power_limit ? esp_wifi_set_max_tx_power(power_limit) : ESP_OK;
}

bool radio_start(void) {
  static bool tried, ready;
  if (!tried) ready = init_driver() == ESP_OK;
  tried = true;
  if (started || !ready) return started;
  // Modem sleep would hold each reply until the next beacon, and so lengthen the wake.
  started = !esp_wifi_set_mode(WIFI_MODE_STA) && !esp_wifi_set_ps(WIFI_PS_NONE) && !esp_wifi_start();
  limit_power();
  return started;
}

bool radio_is_started(void) {
  return started;
}

void radio_stop(void) {
  if (started) esp_wifi_stop();
  started = false;
}

int32_t host_wifi_stop(void) {
  host_wifi_leave();
  radio_stop();
  return HOST_STATUS_OK;
}

int32_t host_wifi_power(int32_t dbm) {
  if (dbm < MIN_DBM || dbm > MAX_DBM) return HOST_STATUS_INVALID;
  // The driver rounds down to its steps. Half a dBm more makes 8 its step of 8.5, and not that of 7.
  power_limit = dbm * 4 + 2;
  return status_of(limit_power());
}

// Hears every network if `ssid` is NULL.
static int32_t scan(char *ssid, int32_t channels, int32_t dwell_ms) {
  if (!(channels & CHANNELS_1_TO_14) || dwell_ms <= 0 || dwell_ms > MAX_DWELL_MS) return HOST_STATUS_INVALID;
  if (!radio_start()) return HOST_STATUS_FAILED;
  wifi_scan_config_t config = {
      .ssid = (uint8_t *)ssid,
      .show_hidden = !ssid,
      .scan_type = WIFI_SCAN_TYPE_ACTIVE,
      .scan_time = {.active.max = dwell_ms, .passive = MAX(dwell_ms, MIN_PASSIVE_DWELL_MS)},
      .channel_bitmap.ghz_2_channels = channels & CHANNELS_1_TO_14,
  };
  uint16_t heard;
  esp_wifi_clear_ap_list();
  if (esp_wifi_scan_start(&config, true) || esp_wifi_scan_get_ap_num(&heard)) return HOST_STATUS_FAILED;
  return heard;
}

int32_t host_wifi_scan(int32_t channels, int32_t dwell_ms) {
  return scan(NULL, channels, dwell_ms);
}

int32_t host_wifi_seek(host_in ssid, int32_t channels, int32_t dwell_ms) {
  char name[MAX_SSID_LEN + 1] = {0};
  return terminate(ssid, name, sizeof name) ? scan(name, channels, dwell_ms) : HOST_STATUS_INVALID;
}

int32_t host_wifi_scan_next(host_out ap) {
  if (ap.size < HOST_AP_FIELD_SIZE) return HOST_STATUS_TOO_BIG;
  wifi_ap_record_t record;
  if (!started || esp_wifi_scan_get_ap_record(&record)) return 0;
  size_t length = strnlen((const char *)record.ssid, HOST_AP_FIELD_SIZE - HOST_AP_FIELD_SSID);
  memset(ap.bytes, 0, HOST_AP_FIELD_SIZE);
  memcpy(ap.bytes + HOST_AP_FIELD_BSSID, record.bssid, sizeof record.bssid);
  ap.bytes[HOST_AP_FIELD_RSSI] = record.rssi;
  ap.bytes[HOST_AP_FIELD_CHANNEL] = record.primary;
  ap.bytes[HOST_AP_FIELD_AUTH] = record.authmode;
  ap.bytes[HOST_AP_FIELD_SSID_LENGTH] = length;
  memcpy(ap.bytes + HOST_AP_FIELD_SSID, record.ssid, length);
  return HOST_AP_FIELD_SIZE;
}

static EventBits_t await_link(EventBits_t any_of, uint32_t ms) {
  return xEventGroupWaitBits(link_state, any_of, pdFALSE, pdFALSE, pdMS_TO_TICKS(ms));
}

int32_t host_wifi_leave(void) {
  if (!started || xEventGroupGetBits(link_state) & DOWN) return HOST_STATUS_OK;
  esp_err_t error = esp_wifi_disconnect();
  // Otherwise this event would pass for the failure of the next join.
  await_link(DOWN, LEAVE_TIMEOUT_MS);
  return status_of(error);
}

static int32_t refusal_of(uint8_t reason) {
  switch (reason) {
    case WIFI_REASON_NO_AP_FOUND:
    case WIFI_REASON_NO_AP_FOUND_IN_RSSI_THRESHOLD: return HOST_STATUS_NOT_FOUND;
    // A wrong key usually shows as a handshake that is never answered.
    case WIFI_REASON_4WAY_HANDSHAKE_TIMEOUT:
    case WIFI_REASON_HANDSHAKE_TIMEOUT:
    case WIFI_REASON_MIC_FAILURE:
    case WIFI_REASON_AUTH_FAIL:
    case WIFI_REASON_802_1X_AUTH_FAILED:
    case WIFI_REASON_NO_AP_FOUND_W_COMPATIBLE_SECURITY:
    case WIFI_REASON_NO_AP_FOUND_IN_AUTHMODE_THRESHOLD: return HOST_STATUS_REFUSED;
    default: return HOST_STATUS_TIMEOUT;
  }
}

static int32_t join(wifi_config_t *config, int32_t timeout_ms) {
  host_wifi_leave();
  lease_prepare_join();
  esp_wifi_clear_ap_list();
  esp_err_t error = esp_wifi_set_config(WIFI_IF_STA, config);
  if (error) return error == ESP_ERR_WIFI_PASSWORD ? HOST_STATUS_REFUSED : HOST_STATUS_FAILED;
  xEventGroupClearBits(link_state, DOWN | ASSOCIATED | ADDRESSED);
  if (esp_wifi_connect()) {
    xEventGroupSetBits(link_state, DOWN);
    return HOST_STATUS_FAILED;
  }
  EventBits_t state = await_link(ADDRESSED | DOWN, wake_wait_ms(timeout_ms));
  if (state & DOWN) return refusal_of(down_reason);
  if (state & ADDRESSED) return HOST_STATUS_OK;
  host_wifi_leave();
  return state & ASSOCIATED ? HOST_STATUS_NO_ADDRESS : HOST_STATUS_TIMEOUT;
}

int32_t host_wifi_join(host_in ssid, host_in password, host_in bssid, int32_t channel, int32_t timeout_ms) {
  wifi_config_t config = {0};
  wifi_sta_config_t *sta = &config.sta;
  bool fits = ssid.size > 0 && ssid.size <= sizeof sta->ssid && password.size <= sizeof sta->password &&
              (bssid.size == 0 || bssid.size == sizeof sta->bssid) && channel >= 0 && channel <= 14;
  if (!fits) return HOST_STATUS_INVALID;
  if (!radio_start()) return HOST_STATUS_FAILED;
  // A name or key of full length has no terminator. The supplicant reads 64 characters as the key in hex.
  memcpy(sta->ssid, ssid.bytes, ssid.size);
  memcpy(sta->password, password.bytes, password.size);
  memcpy(sta->bssid, bssid.bytes, bssid.size);
  sta->bssid_set = bssid.size > 0;
  sta->channel = channel;
  sta->scan_method = channel ? WIFI_FAST_SCAN : WIFI_ALL_CHANNEL_SCAN;
  sta->sort_method = WIFI_CONNECT_AP_BY_SIGNAL;
  // An open network must not pass for the owner's by copying its name.
  sta->threshold.authmode = password.size ? WIFI_AUTH_WPA_PSK : WIFI_AUTH_OPEN;
  sta->sae_pwe_h2e = WPA3_SAE_PWE_BOTH;
  return join(&config, timeout_ms);
}

int32_t host_wifi_address(host_out address) {
  if (!started || !(xEventGroupGetBits(link_state) & ADDRESSED)) return HOST_STATUS_NOT_FOUND;
  esp_netif_ip_info_t info;
  if (esp_netif_get_ip_info(station, &info)) return HOST_STATUS_FAILED;
  return give(address, &info.ip.addr, sizeof info.ip.addr);
}

static esp_err_t create_access_point(void) {
  esp_ip4_addr_t address = {host_board(HOST_BOARD_AP_ADDRESS)};
  esp_netif_ip_info_t info = {.ip = address, .gw = address, .netmask = {ESP_IP4TOADDR(255, 255, 255, 0)}};
  esp_netif_dns_info_t dns = {.ip = {.type = ESP_IPADDR_TYPE_V4, .u_addr.ip4 = address}};
  dhcps_offer_t offer = OFFER_DNS;
  access_point = esp_netif_create_default_wifi_ap();
  ESP_RETURN_ON_ERROR(esp_netif_dhcps_stop(access_point), TAG, "DHCP stop");
  ESP_RETURN_ON_ERROR(esp_netif_set_ip_info(access_point, &info), TAG, "address");
  ESP_RETURN_ON_ERROR(esp_netif_set_dns_info(access_point, ESP_NETIF_DNS_MAIN, &dns), TAG, "DNS");
  ESP_RETURN_ON_ERROR(esp_netif_dhcps_option(access_point, ESP_NETIF_OP_SET, ESP_NETIF_DOMAIN_NAME_SERVER,
                                             &offer, sizeof offer),
                      TAG, "DNS offer");
  // The interface is down, so this only lets the server start with it.
  return esp_netif_dhcps_start(access_point);
}

int32_t host_wifi_ap(host_in ssid) {
  if (ssid.size == 0) return status_of(started ? esp_wifi_set_mode(WIFI_MODE_STA) : ESP_OK);
  wifi_config_t config = {
      .ap = {.ssid_len = ssid.size, .channel = 1, .authmode = WIFI_AUTH_OPEN, .max_connection = AP_CLIENTS}};
  if (ssid.size > sizeof config.ap.ssid) return HOST_STATUS_INVALID;
  memcpy(config.ap.ssid, ssid.bytes, ssid.size);
  if (!radio_start() || (!access_point && create_access_point())) return HOST_STATUS_FAILED;
  // The SoftAP can be configured only once its mode is on.
  if (esp_wifi_set_mode(WIFI_MODE_APSTA)) return HOST_STATUS_FAILED;
  limit_power();
  return status_of(esp_wifi_set_config(WIFI_IF_AP, &config));
}

int32_t host_mdns(host_in name) {
  char host[MDNS_NAME_BUF_LEN];
  if (!terminate(name, host, sizeof host)) return HOST_STATUS_INVALID;
  if (!radio_start() || mdns_init()) return HOST_STATUS_FAILED;
  return status_of(mdns_hostname_set(host));
}
