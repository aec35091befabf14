// Runs the hash driver once, and prints the bytes that it gave in hex, or its Status.
// Arguments: the room's size, then `bytes` for sha256, or `hash password salt iterations` for pbkdf2. Bytes
// are hex.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wake.h"

// The deadline passes after this many looks at it.
#define POLLS 1000

bool platform_overdue(void) {
  static int polls;
  return ++polls > POLLS;
}

static host_in unhex(char *text) {
  size_t size = strlen(text) / 2;
  for (size_t i = 0; i < size; i++)
    sscanf(text + 2 * i, "%2hhx", (uint8_t *)text + i);
  return (host_in){(uint8_t *)text, size};
}

int main(int count, char **arguments) {
  size_t size = atoi(arguments[1]);
  host_out room = {calloc(size, 1), size};
  char **given = arguments + 2;
  int32_t result = count == 3
                       ? host_sha256(unhex(given[0]), room)
                       : host_pbkdf2(atoi(given[0]), unhex(given[1]), unhex(given[2]), atoi(given[3]), room);
  if (result < 0) printf("%d", result);
  for (int32_t i = 0; i < result; i++)
    printf("%02x", room.bytes[i]);
  free(room.bytes);
}
