// TCP, TLS and UDP sockets.
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "drivers.h"
#include "esp_crt_bundle.h"
#include "esp_netif.h"
#include "esp_tls.h"
#include "freertos/FreeRTOS.h"
#include "freertos/queue.h"
#include "lwip/dns.h"
#include "lwip/sockets.h"

typedef struct {
  bool open, datagrams, listening;
  int fd;
  esp_tls_t *tls;
  // The sender of the last datagram.
  struct sockaddr_in peer;
} connection;

typedef struct {
  char host[DNS_MAX_NAME_LENGTH];
  struct sockaddr_in address;
  // The address as text, which spares esp-tls a lookup of its own.
  char dotted[INET_ADDRSTRLEN];
  uint32_t deadline_ms;
} destination;

static connection connections[HOST_LIMIT_SOCKETS];
// The address that the current lookup found, or 0 if there is no such name.
static QueueHandle_t dns_answer;
// Tells the answer to the current lookup from a late one to an earlier.
static uintptr_t dns_ticket;
static bool dns_is_stale;

// Never 0, which to lwIP means for ever and to esp-tls ten seconds.
static uint32_t wait_ms(int32_t timeout_ms) {
  uint32_t ms = wake_wait_ms(timeout_ms);
  return MAX(ms, 1);
}

static uint32_t time_left_ms(const destination *to) {
  return wait_ms(to->deadline_ms - host_uptime_ms());
}

// This and start_lookup run in lwIP's task.
static void on_dns_answer(const char *name, const ip_addr_t *address, void *ticket) {
  uint32_t found = address ? ip_2_ip4(address)->addr : 0;
  if (ticket == (void *)dns_ticket) xQueueOverwrite(dns_answer, &found);
}

static esp_err_t start_lookup(void *host) {
  ip_addr_t address;
  void *ticket = (void *)++dns_ticket;
  xQueueReset(dns_answer);
  if (dns_is_stale) dns_clear_cache();
  dns_is_stale = false;
  err_t error = dns_gethostbyname_addrtype(host, &address, on_dns_answer, ticket, LWIP_DNS_ADDRTYPE_IPV4);
  if (error != ERR_INPROGRESS) on_dns_answer(host, error == ERR_OK ? &address : NULL, ticket);
  return ESP_OK;
}

// getaddrinfo takes no time-out, and waits many seconds for a network whose DNS is dead.
static int32_t resolve(destination *to) {
  struct in_addr *found = &to->address.sin_addr;
  if (!dns_answer) dns_answer = xQueueCreate(1, sizeof found->s_addr);
  if (!dns_answer || esp_netif_tcpip_exec(start_lookup, to->host)) return HOST_STATUS_FAILED;
  // No answer in time leaves the address 0, as no such name does.
  xQueueReceive(dns_answer, &found->s_addr, pdMS_TO_TICKS(time_left_ms(to)));
  inet_ntoa_r(*found, to->dotted, sizeof to->dotted);
  return found->s_addr ? HOST_STATUS_OK : HOST_STATUS_NOT_FOUND;
}

// Only lwIP's task may touch the cache, and it may not be running yet.
int32_t host_net_forget_names(void) {
  dns_is_stale = true;
  return HOST_STATUS_OK;
}

static int32_t connect_failure(esp_err_t error) {
  switch (error) {
    case ESP_ERR_ESP_TLS_CONNECTION_TIMEOUT: return HOST_STATUS_TIMEOUT;
    case ESP_ERR_ESP_TLS_FAILED_CONNECT_TO_HOST: return HOST_STATUS_REFUSED;
    case ESP_ERR_MBEDTLS_SSL_HANDSHAKE_FAILED:
    case ESP_ERR_MBEDTLS_X509_CRT_PARSE_FAILED: return HOST_STATUS_UNTRUSTED;
    default: return HOST_STATUS_FAILED;
  }
}

static int32_t open_tcp(connection *opened, const destination *to) {
  esp_tls_cfg_t config = {.timeout_ms = time_left_ms(to)};
  esp_tls_last_error_t details = {0};
  int port = ntohs(to->address.sin_port);
  esp_err_t error =
      esp_tls_plain_tcp_connect(to->dotted, strlen(to->dotted), port, &config, &details, &opened->fd);
  return error ? connect_failure(error) : HOST_STATUS_OK;
}

static int32_t handshake(connection *opened, const destination *to, const char *ca) {
  esp_tls_cfg_t config = {
      .timeout_ms = time_left_ms(to),
      // Checked against the certificate, and sent as the server name.
      .common_name = to->host,
      .crt_bundle_attach = ca ? NULL : esp_crt_bundle_attach,
      .cacert_buf = (const unsigned char *)ca,
      // mbedTLS knows PEM by its terminator.
      .cacert_bytes = ca ? strlen(ca) + 1 : 0,
  };
  esp_tls_t *tls = esp_tls_init();
  if (!tls) return HOST_STATUS_FAILED;
  if (esp_tls_conn_new_sync(to->dotted, strlen(to->dotted), ntohs(to->address.sin_port), &config, tls) == 1) {
    opened->tls = tls;
    esp_tls_get_conn_sockfd(tls, &opened->fd);
    return HOST_STATUS_OK;
  }
  esp_tls_error_handle_t details;
  esp_tls_get_error_handle(tls, &details);
  int32_t status = connect_failure(details->last_error);
  esp_tls_conn_destroy(tls);
  return status;
}

static int32_t open_tls(connection *opened, const destination *to, host_in ca) {
  if (ca.size == 0) return handshake(opened, to, NULL);
  char *pem = strndup((const char *)ca.bytes, ca.size);
  int32_t status = pem ? handshake(opened, to, pem) : HOST_STATUS_FAILED;
  free(pem);
  return status;
}

static int32_t open_udp(connection *opened, const struct sockaddr_in *address) {
  opened->datagrams = true;
  opened->fd = socket(AF_INET, SOCK_DGRAM, 0);
  if (opened->fd < 0) return HOST_STATUS_FAILED;
  const struct sockaddr *name = (const struct sockaddr *)address;
  // Connecting makes lwIP drop datagrams from anyone else.
  int error = opened->listening ? bind(opened->fd, name, sizeof *address)
                                : connect(opened->fd, name, sizeof *address);
  if (error) close(opened->fd);
  return error ? HOST_STATUS_REFUSED : HOST_STATUS_OK;
}

static void tune_stream(int fd) {
  // Modules send whole packets, and then wait for the answer.
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  // The radio goes off right after the close, and would take unsent bytes with it.
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, LINGER_SECONDS}, sizeof(struct linger));
}

static connection *unused_connection(void) {
  for (connection *candidate = connections; candidate < connections + HOST_LIMIT_SOCKETS; candidate++) {
    if (!candidate->open) return memset(candidate, 0, sizeof *candidate);
  }
  return NULL;
}

static connection *find_connection(int32_t id) {
  return id >= 0 && id < HOST_LIMIT_SOCKETS && connections[id].open ? &connections[id] : NULL;
}

static int32_t hand_out(connection *opened, int32_t status) {
  if (status < 0) return status;
  if (!opened->datagrams) tune_stream(opened->fd);
  opened->open = true;
  return opened - connections;
}

static bool is_port(int32_t port) {
  return port > 0 && port <= UINT16_MAX;
}

int32_t host_net_open(int32_t transport, host_in host, int32_t port, host_in ca, int32_t timeout_ms) {
  destination to = {
      .address = {.sin_family = AF_INET, .sin_port = htons(port)},
      .deadline_ms = host_uptime_ms() + wake_wait_ms(timeout_ms),
  };
  if (!terminate(host, to.host, sizeof to.host) || !is_port(port)) return HOST_STATUS_INVALID;
  // lwIP aborts if it is used before it is started.
  if (!radio_is_started()) return HOST_STATUS_REFUSED;
  connection *opened = unused_connection();
  if (!opened) return HOST_STATUS_NO_SPACE;
  int32_t status = resolve(&to);
  if (status < 0) return status;
  switch (transport) {
    case HOST_TRANSPORT_TCP: return hand_out(opened, open_tcp(opened, &to));
    case HOST_TRANSPORT_TLS: return hand_out(opened, open_tls(opened, &to, ca));
    case HOST_TRANSPORT_UDP: return hand_out(opened, open_udp(opened, &to.address));
    default: return HOST_STATUS_INVALID;
  }
}

int32_t host_net_listen(int32_t port) {
  if (!is_port(port)) return HOST_STATUS_INVALID;
  if (!radio_start()) return HOST_STATUS_FAILED;
  connection *opened = unused_connection();
  if (!opened) return HOST_STATUS_NO_SPACE;
  opened->listening = true;
  return hand_out(opened,
                  open_udp(opened, &(struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)}));
}

static void set_timeout(const connection *link, int option, int32_t timeout_ms) {
  uint32_t ms = wait_ms(timeout_ms);
  struct timeval timeout = {.tv_sec = ms / 1000, .tv_usec = ms % 1000 * 1000};
  setsockopt(link->fd, SOL_SOCKET, option, &timeout, sizeof timeout);
}

static int32_t transferred(const connection *link, ssize_t count) {
  if (count > 0) return count;
  // An empty datagram is nothing yet, but an empty read of a stream is its end.
  if (count == 0) return link->datagrams ? HOST_STATUS_TIMEOUT : HOST_STATUS_CLOSED;
  bool waiting =
      link->tls ? count == ESP_TLS_ERR_SSL_WANT_READ || count == ESP_TLS_ERR_SSL_WANT_WRITE : errno == EAGAIN;
  return waiting ? HOST_STATUS_TIMEOUT : HOST_STATUS_CLOSED;
}

int32_t host_net_send(int32_t id, host_in data, int32_t timeout_ms) {
  connection *link = find_connection(id);
  if (!link || data.size == 0) return HOST_STATUS_INVALID;
  set_timeout(link, SO_SNDTIMEO, timeout_ms);
  if (link->tls) return transferred(link, esp_tls_conn_write(link->tls, data.bytes, data.size));
  if (!link->listening) return transferred(link, send(link->fd, data.bytes, data.size, 0));
  return transferred(
      link, sendto(link->fd, data.bytes, data.size, 0, (struct sockaddr *)&link->peer, sizeof link->peer));
}

int32_t host_net_recv(int32_t id, host_out room, int32_t timeout_ms) {
  connection *link = find_connection(id);
  if (!link || room.size == 0) return HOST_STATUS_INVALID;
  set_timeout(link, SO_RCVTIMEO, timeout_ms);
  if (link->tls) return transferred(link, esp_tls_conn_read(link->tls, room.bytes, room.size));
  socklen_t size = sizeof link->peer;
  return transferred(link,
                     recvfrom(link->fd, room.bytes, room.size, 0, (struct sockaddr *)&link->peer, &size));
}

int32_t host_net_close(int32_t id) {
  connection *link = find_connection(id);
  if (!link) return HOST_STATUS_INVALID;
  link->open = false;
  int error = link->tls ? esp_tls_conn_destroy(link->tls) : close(link->fd);
  return error ? HOST_STATUS_FAILED : HOST_STATUS_OK;
}

void net_stop(void) {
  for (int32_t id = 0; id < HOST_LIMIT_SOCKETS; id++)
    host_net_close(id);
}
