// NVS: our namespace, and that of ESP32_Locator.
#include <stdlib.h>

#include "drivers.h"
#include "esp_log.h"
#include "nvs.h"
#include "nvs_flash.h"

static const char OURS[] = "wl";
static const char LEGACY[] = "locator";

typedef struct {
  nvs_handle_t handle;
  char key[NVS_KEY_NAME_MAX_SIZE];
} entry;

static nvs_iterator_t pass;

bool store_mount(void) {
  static bool tried, mounted;
  if (tried) return mounted;
  tried = true;
  esp_err_t error = nvs_flash_init();
  // ESP-IDF's examples erase the partition here. It holds the owner's history.
  if (error) ESP_LOGE("store", "NVS did not mount (%s); nothing was erased", esp_err_to_name(error));
  return mounted = !error;
}

static int32_t nvs_status(esp_err_t error) {
  switch (error) {
    case ESP_ERR_NVS_NOT_FOUND:
    case ESP_ERR_NVS_TYPE_MISMATCH: return HOST_STATUS_NOT_FOUND;
    case ESP_ERR_NVS_INVALID_LENGTH: return HOST_STATUS_TOO_BIG;
    case ESP_ERR_NVS_NOT_ENOUGH_SPACE:
    case ESP_ERR_NVS_VALUE_TOO_LONG: return HOST_STATUS_NO_SPACE;
    default: return status_of(error);
  }
}

// Opening for writing creates a namespace, which a full partition refuses. So only kv_set may be the first.
static int32_t open_space(const char *space, nvs_open_mode_t mode, nvs_handle_t *handle) {
  return store_mount() ? nvs_status(nvs_open(space, mode, handle)) : HOST_STATUS_UNMOUNTED;
}

static int32_t open_entry(const char *space, nvs_open_mode_t mode, host_in key, entry *opened) {
  if (!terminate(key, opened->key, sizeof opened->key)) return HOST_STATUS_INVALID;
  return open_space(space, mode, &opened->handle);
}

static int32_t finish_writing(nvs_handle_t handle, esp_err_t error) {
  if (!error) error = nvs_commit(handle);
  nvs_close(handle);
  return nvs_status(error);
}

static int32_t read_string(const entry *from, host_out room) {
  size_t size = room.size + 1;
  char *string = malloc(size);
  if (!string) return HOST_STATUS_FAILED;
  esp_err_t error = nvs_get_str(from->handle, from->key, string, &size);
  int32_t result = error ? nvs_status(error) : give(room, string, size - 1);
  free(string);
  return result;
}

static int32_t read_value(const entry *from, int32_t type, host_out room) {
  esp_err_t error;
  uint8_t byte;
  uint16_t word;
  switch (type) {
    case HOST_LEGACY_TYPE_U8:
      error = nvs_get_u8(from->handle, from->key, &byte);
      return error ? nvs_status(error) : give(room, &byte, sizeof byte);
    case HOST_LEGACY_TYPE_U16:
      error = nvs_get_u16(from->handle, from->key, &word);
      return error ? nvs_status(error) : give(room, &word, sizeof word);
    case HOST_LEGACY_TYPE_BLOB:
      error = nvs_get_blob(from->handle, from->key, room.bytes, &room.size);
      return error ? nvs_status(error) : (int32_t)room.size;
    case HOST_LEGACY_TYPE_STRING: return read_string(from, room);
    default: return HOST_STATUS_INVALID;
  }
}

static int32_t get(const char *space, int32_t type, host_in key, host_out room) {
  entry from;
  int32_t result = open_entry(space, NVS_READONLY, key, &from);
  if (result < 0) return result;
  result = read_value(&from, type, room);
  nvs_close(from.handle);
  return result;
}

// Erases one key, or every key if it is NULL.
static int32_t erase(const char *space, const char *key) {
  nvs_handle_t handle;
  int32_t status = open_space(space, NVS_READONLY, &handle);
  if (status == HOST_STATUS_NOT_FOUND && !key) return HOST_STATUS_OK;
  if (status < 0) return status;
  nvs_close(handle);
  status = open_space(space, NVS_READWRITE, &handle);
  if (status < 0) return status;
  return finish_writing(handle, key ? nvs_erase_key(handle, key) : nvs_erase_all(handle));
}

static int32_t erase_key(const char *space, host_in key) {
  char name[NVS_KEY_NAME_MAX_SIZE];
  return terminate(key, name, sizeof name) ? erase(space, name) : HOST_STATUS_INVALID;
}

int32_t host_kv_get(host_in key, host_out value) {
  return get(OURS, HOST_LEGACY_TYPE_BLOB, key, value);
}

int32_t host_kv_set(host_in key, host_in value) {
  entry to;
  int32_t status = open_entry(OURS, NVS_READWRITE, key, &to);
  if (status < 0) return status;
  return finish_writing(to.handle, nvs_set_blob(to.handle, to.key, value.bytes, value.size));
}

int32_t host_kv_erase(host_in key) {
  return erase_key(OURS, key);
}

// An iterator frees itself, and becomes NULL, at the end and on an error.
int32_t host_kv_next(int32_t rewind, host_out key) {
  if (!store_mount()) return HOST_STATUS_UNMOUNTED;
  if (rewind) {
    nvs_release_iterator(pass);
    pass = NULL;
    esp_err_t error = nvs_entry_find(NVS_DEFAULT_PART_NAME, OURS, NVS_TYPE_ANY, &pass);
    if (error && error != ESP_ERR_NVS_NOT_FOUND) return HOST_STATUS_FAILED;
  }
  if (!pass) return 0;
  nvs_entry_info_t info;
  nvs_entry_info(pass, &info);
  int32_t result = give(key, info.key, strlen(info.key));
  if (result < 0) return result;
  esp_err_t error = nvs_entry_next(&pass);
  return error && error != ESP_ERR_NVS_NOT_FOUND ? HOST_STATUS_FAILED : result;
}

int32_t host_kv_free(void) {
  if (!store_mount()) return HOST_STATUS_UNMOUNTED;
  nvs_stats_t stats;
  return nvs_get_stats(NULL, &stats) ? HOST_STATUS_FAILED : (int32_t)stats.available_entries;
}

int32_t host_legacy_get(int32_t type, host_in key, host_out value) {
  return get(LEGACY, type, key, value);
}

int32_t host_legacy_erase(host_in key) {
  return key.size ? erase_key(LEGACY, key) : erase(LEGACY, NULL);
}
