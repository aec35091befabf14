// esp_http_server parses requests in its own task, and waits there while a module answers one.
#include <stdio.h>
#include <stdlib.h>

#include "drivers.h"
#include "esp_http_server.h"
#include "freertos/FreeRTOS.h"
#include "freertos/queue.h"

#define FIELD_NAME_BYTES 64

static httpd_handle_t server;
static QueueHandle_t requests, outcomes;
static volatile bool stopping;

static struct {
  httpd_req_t *request;
  // httpd_req_recv gives 0 both at the end of the body and when the client has gone.
  size_t received;
  bool begun, has_body, broken;
} pending;

// Returning anything but ESP_OK makes the server drop the connection.
static esp_err_t pass_to_module(httpd_req_t *request) {
  esp_err_t outcome = ESP_FAIL;
  if (stopping) return outcome;
  xQueueOverwrite(requests, &request);
  xQueueReceive(outcomes, &outcome, portMAX_DELAY);
  return outcome;
}

int32_t host_http_start(void) {
  if (server) return HOST_STATUS_OK;
  if (!requests) requests = xQueueCreate(1, sizeof(httpd_req_t *));
  if (!outcomes) outcomes = xQueueCreate(1, sizeof(esp_err_t));
  if (!requests || !outcomes || !radio_start()) return HOST_STATUS_FAILED;
  httpd_config_t config = HTTPD_DEFAULT_CONFIG();
  config.server_port = host_board(HOST_BOARD_HTTP_PORT);
  config.max_uri_len = HOST_LIMIT_URI_BYTES;
  config.max_req_hdr_len = HOST_LIMIT_REQUEST_HEADER_BYTES;
  config.recv_wait_timeout = config.send_wait_timeout = HOST_LIMIT_HTTP_TIMEOUT_MS / 1000;
  config.uri_match_fn = httpd_uri_match_wildcard;
  // Phones leave connections open, and without this a further client would hang.
  config.lru_purge_enable = true;
  // The reply to a request to sleep or restart must leave before the radio goes off.
  config.enable_so_linger = true;
  config.linger_timeout = LINGER_SECONDS;
  httpd_uri_t everything = {.uri = "*", .method = HTTP_ANY, .handler = pass_to_module};
  if (httpd_start(&server, &config)) return HOST_STATUS_FAILED;
  return status_of(httpd_register_uri_handler(server, &everything));
}

void http_stop(void) {
  if (!server) return;
  stopping = true;
  // Frees the server's task if it is waiting for a module that will not answer.
  xQueueSend(outcomes, &(esp_err_t){ESP_FAIL}, pdMS_TO_TICKS(100));
  httpd_stop(server);
}

int32_t host_http_wait(int32_t timeout_ms) {
  if (!server) return HOST_STATUS_INVALID;
  return pending.request ||
         xQueueReceive(requests, &pending.request, pdMS_TO_TICKS(wake_wait_ms(timeout_ms)));
}

static int32_t give_header(const char *name, host_out room) {
  size_t length = httpd_req_get_hdr_value_len(pending.request, name);
  char *value = malloc(length + 1);
  if (!value) return HOST_STATUS_FAILED;
  esp_err_t error = httpd_req_get_hdr_value_str(pending.request, name, value, length + 1);
  int32_t result = error ? HOST_STATUS_NOT_FOUND : give(room, value, length);
  free(value);
  return result;
}

int32_t host_http_field(host_in field, host_out room) {
  char name[FIELD_NAME_BYTES];
  if (!pending.request || !terminate(field, name, sizeof name)) return HOST_STATUS_INVALID;
  const char *method = http_method_str(pending.request->method), *path = pending.request->uri;
  if (strcmp(name, ":method") == 0) return give(room, method, strlen(method));
  if (strcmp(name, ":path") == 0) return give(room, path, strlen(path));
  return give_header(name, room);
}

int32_t host_http_read(host_out room) {
  if (!pending.request || room.size == 0) return HOST_STATUS_INVALID;
  if (pending.received == pending.request->content_len) return 0;
  int count = httpd_req_recv(pending.request, (char *)room.bytes, room.size);
  if (count <= 0) return count == HTTPD_SOCK_ERR_TIMEOUT ? HOST_STATUS_TIMEOUT : HOST_STATUS_CLOSED;
  pending.received += count;
  return count;
}

// Replies are framed here: httpd_resp_send_chunk would give a body to HEAD, 204 and 304, keep pointers
// into a module that may be unloaded, and forget the request's headers.
static void send_bytes(const void *bytes, size_t size) {
  for (size_t sent = 0; sent < size && !pending.broken;) {
    int count = httpd_send(pending.request, (const char *)bytes + sent, size - sent);
    if (count > 0) sent += count;
    pending.broken = count <= 0;
  }
}

static void send_text(const char *text) {
  send_bytes(text, strlen(text));
}

static int32_t send_status(void) {
  return pending.broken ? HOST_STATUS_CLOSED : HOST_STATUS_OK;
}

static void send_lines(host_in lines) {
  size_t start = 0;
  for (size_t i = 0; i < lines.size; i++) {
    if (lines.bytes[i] != '\n') continue;
    send_bytes(lines.bytes + start, i - start);
    send_text("\r\n");
    start = i + 1;
  }
}

int32_t host_http_begin(host_in status, host_in headers) {
  if (!pending.request || pending.begun || status.size < 3) return HOST_STATUS_INVALID;
  if (headers.size > HOST_LIMIT_REPLY_HEADER_BYTES) return HOST_STATUS_TOO_BIG;
  pending.begun = true;
  pending.has_body = pending.request->method != HTTP_HEAD && memcmp(status.bytes, "204", 3) != 0 &&
                     memcmp(status.bytes, "304", 3) != 0;
  send_text("HTTP/1.1 ");
  send_bytes(status.bytes, status.size);
  send_text("\r\n");
  send_lines(headers);
  send_text(pending.has_body ? "Transfer-Encoding: chunked\r\n\r\n" : "\r\n");
  return send_status();
}

int32_t host_http_write(host_in data) {
  if (!pending.begun) return HOST_STATUS_INVALID;
  // An empty chunk would end the body.
  if (data.size == 0 || !pending.has_body) return send_status();
  char size[sizeof "ffffffff\r\n"];
  snprintf(size, sizeof size, "%x\r\n", (unsigned)data.size);
  send_text(size);
  send_bytes(data.bytes, data.size);
  send_text("\r\n");
  return send_status();
}

int32_t host_http_page(void) {
  return host_http_write(embedded_page);
}

int32_t host_http_end(int32_t abort) {
  if (!pending.request) return HOST_STATUS_INVALID;
  if (!abort && pending.has_body) send_text("0\r\n\r\n");
  esp_err_t outcome = abort || !pending.begun || pending.broken ? ESP_FAIL : ESP_OK;
  memset(&pending, 0, sizeof pending);
  xQueueOverwrite(outcomes, &outcome);
  return HOST_STATUS_OK;
}
