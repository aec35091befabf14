// SHA-256 and PBKDF2, on mbedTLS's digests and so on the chip's SHA engine. Portable: the tests run it.
#include <string.h>
#include <sys/param.h>

#include "mbedtls/md.h"
#include "wake.h"

// The same for SHA-1 and SHA-256.
#define BLOCK_BYTES 64
#define SHA256_BYTES 32
#define ITERATIONS_PER_POLL 256

// ESP-IDF 5.5 and 6.0 share no PBKDF2, and the one in each hashes the padded key anew at every iteration.
// This keeps the two digests of it, which halves the work.
typedef struct {
  mbedtls_md_context_t inner, outer, running;
  size_t digest_bytes;
} hmac;

int32_t host_sha256(host_in bytes, host_out digest) {
  if (digest.size < SHA256_BYTES) return HOST_STATUS_TOO_BIG;
  int error = mbedtls_md(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), bytes.bytes, bytes.size, digest.bytes);
  return error ? HOST_STATUS_FAILED : SHA256_BYTES;
}

// These return true on an error, as mbedTLS does.
static bool hash_padded(mbedtls_md_context_t *context, const uint8_t *key, uint8_t pad) {
  uint8_t block[BLOCK_BYTES];
  for (size_t i = 0; i < sizeof block; i++)
    block[i] = key[i] ^ pad;
  return mbedtls_md_starts(context) || mbedtls_md_update(context, block, sizeof block);
}

static bool set_key(hmac *mac, const mbedtls_md_info_t *hash, host_in password) {
  uint8_t key[BLOCK_BYTES] = {0};
  if (password.size <= sizeof key)
    memcpy(key, password.bytes, password.size);
  else if (mbedtls_md(hash, password.bytes, password.size, key))
    return true;
  return mbedtls_md_setup(&mac->inner, hash, 0) || mbedtls_md_setup(&mac->outer, hash, 0) ||
         mbedtls_md_setup(&mac->running, hash, 0) || hash_padded(&mac->inner, key, 0x36) ||
         hash_padded(&mac->outer, key, 0x5c);
}

// The HMAC of two pieces, one after the other. `digest` may be one of them.
static bool sign(hmac *mac, host_in head, host_in tail, uint8_t *digest) {
  mbedtls_md_context_t *running = &mac->running;
  return mbedtls_md_clone(running, &mac->inner) || mbedtls_md_update(running, head.bytes, head.size) ||
         (tail.size && mbedtls_md_update(running, tail.bytes, tail.size)) ||
         mbedtls_md_finish(running, digest) || mbedtls_md_clone(running, &mac->outer) ||
         mbedtls_md_update(running, digest, mac->digest_bytes) || mbedtls_md_finish(running, digest);
}

static int32_t derive(hmac *mac, host_in salt, int32_t iterations, host_out key) {
  memset(key.bytes, 0, key.size);
  for (uint32_t done = 0, part = 1; done < key.size; done += mac->digest_bytes, part++) {
    uint8_t digest[SHA256_BYTES], number[] = {part >> 24, part >> 16, part >> 8, part};
    size_t count = MIN(mac->digest_bytes, key.size - done);
    host_in head = salt, tail = {number, sizeof number};
    for (int32_t iteration = 0; iteration < iterations; iteration++) {
      // Only the deadline's watchdog is running, and it would reset the chip.
      if (iteration % ITERATIONS_PER_POLL == 0 && platform_overdue()) return HOST_STATUS_TIMEOUT;
      if (sign(mac, head, tail, digest)) return HOST_STATUS_FAILED;
      for (size_t i = 0; i < count; i++)
        key.bytes[done + i] ^= digest[i];
      head = (host_in){digest, mac->digest_bytes};
      tail.size = 0;
    }
  }
  return key.size;
}

int32_t host_pbkdf2(int32_t hash, host_in password, host_in salt, int32_t iterations, host_out key) {
  bool known = hash == HOST_HASH_SHA1 || hash == HOST_HASH_SHA256;
  if (!known || iterations < 1 || key.size == 0) return HOST_STATUS_INVALID;
  const mbedtls_md_info_t *info =
      mbedtls_md_info_from_type(hash == HOST_HASH_SHA1 ? MBEDTLS_MD_SHA1 : MBEDTLS_MD_SHA256);
  hmac mac = {.digest_bytes = mbedtls_md_get_size(info)};
  mbedtls_md_init(&mac.inner);
  mbedtls_md_init(&mac.outer);
  mbedtls_md_init(&mac.running);
  int32_t result = set_key(&mac, info, password) ? HOST_STATUS_FAILED : derive(&mac, salt, iterations, key);
  mbedtls_md_free(&mac.inner);
  mbedtls_md_free(&mac.outer);
  mbedtls_md_free(&mac.running);
  return result;
}
