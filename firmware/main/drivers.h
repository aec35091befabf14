// What the ESP-IDF drivers share. Each also implements its part of host_calls.h.
#pragma once

#include <string.h>

#include "esp_err.h"
#include "wake.h"

// Generated from dist/wasm/ and dist/web/.
extern const engine_module embedded_modules[];
extern const host_in embedded_page;

void board_start(void);
void board_arm_button(void);
// Lets the motion pin end the coming sleep, if a module has asked for that.
void motion_arm(void);
// Mounts NVS on first use. False if it does not mount.
bool store_mount(void);
// Starts the radio if it is off, and the TCP/IP stack on first use. False if they do not start.
bool radio_start(void);
bool radio_is_started(void);
// Sets the station up for DHCP, or for the lease that a module has asked to reuse. The link must be down.
void lease_prepare_join(void);
// Each lets what was sent reach its peer, as far as that takes only a moment.
void http_stop(void);
void net_stop(void);
void radio_stop(void);

// How long closing a connection waits for the peer to acknowledge the last bytes.
#define LINGER_SECONDS 2

static inline int32_t status_of(esp_err_t error) {
  return error == ESP_OK ? HOST_STATUS_OK : HOST_STATUS_FAILED;
}

// Makes a C string. False if the text is empty, does not fit or holds a NUL.
static inline bool terminate(host_in text, char *string, size_t size) {
  if (text.size == 0 || text.size >= size || memchr(text.bytes, '\0', text.size)) return false;
  memcpy(string, text.bytes, text.size);
  string[text.size] = '\0';
  return true;
}

// The result of a call that returns a value in its `out`.
static inline int32_t give(host_out room, const void *value, size_t size) {
  if (size > room.size) return HOST_STATUS_TOO_BIG;
  memcpy(room.bytes, value, size);
  return size;
}
