// The station's address: what DHCP gave, and joining with that again instead of asking.
#include "drivers.h"
#include "esp_netif.h"
#include "esp_netif_net_stack.h"
#include "lwip/dhcp.h"

typedef struct {
  uint32_t seconds;
  esp_netif_ip_info_t info;
  esp_ip4_addr_t dns;
} lease;

_Static_assert(sizeof(lease) == HOST_LIMIT_LEASE_BYTES, "the modules keep a lease as these bytes");

// For the next join. It has no seconds if that is to use DHCP.
static lease reused;

static esp_netif_t *station(void) {
  return esp_netif_get_handle_from_ifkey("WIFI_STA_DEF");
}

int32_t host_wifi_lease(host_out room) {
  struct netif *interface = radio_is_started() ? esp_netif_get_netif_impl(station()) : NULL;
  if (!interface || !dhcp_supplied_address(interface)) return HOST_STATUS_NOT_FOUND;
  lease given = {.seconds = netif_dhcp_data(interface)->offered_t0_lease};
  esp_netif_dns_info_t dns = {0};
  if (esp_netif_get_ip_info(station(), &given.info)) return HOST_STATUS_FAILED;
  esp_netif_get_dns_info(station(), ESP_NETIF_DNS_MAIN, &dns);
  given.dns = dns.ip.u_addr.ip4;
  return give(room, &given, sizeof given);
}

int32_t host_wifi_reuse(host_in bytes) {
  if (bytes.size != sizeof reused) return HOST_STATUS_INVALID;
  memcpy(&reused, bytes.bytes, sizeof reused);
  return HOST_STATUS_OK;
}

static bool set_address(void) {
  esp_netif_dns_info_t dns = {.ip = {.type = ESP_IPADDR_TYPE_V4, .u_addr.ip4 = reused.dns}};
  // It fails only if it has been stopped already.
  esp_netif_dhcpc_stop(station());
  if (esp_netif_set_ip_info(station(), &reused.info)) return false;
  return !reused.dns.addr || !esp_netif_set_dns_info(station(), ESP_NETIF_DNS_MAIN, &dns);
}

void lease_prepare_join(void) {
  // The interface is down, so this only lets DHCP start with it.
  if (!reused.seconds || !set_address()) esp_netif_dhcpc_start(station());
  reused.seconds = 0;
}
