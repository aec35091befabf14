// Replaces the parts of picolibc that are unlike the chip's.
#include <stdlib.h>
#include <string.h>

#include "replay.h"

#define HEAP_BYTES (16 << 20)
#define SMALLEST_CLASS 4

// The chip's ROM fills by words.
void *memset(void *start, int byte, size_t size) {
  uint8_t *at = start, *end = at + size;
  while (at < end && (uintptr_t)at % 4)
    *at++ = byte;
  for (; end - at >= 4; at += 4)
    *(uint32_t *)at = (uint8_t)byte * 0x01010101u;
  while (at < end)
    *at++ = byte;
  return start;
}

// picolibc's allocator walks a list, which would swamp the count. Like ESP-IDF's, this one takes constant
// time.
typedef struct block {
  _Alignas(8) struct block *next_free;
  unsigned size_class;
} block;

static block *free_blocks[32];
uint64_t heap_calls;

void *malloc(size_t size) {
  static _Alignas(8) uint8_t heap[HEAP_BYTES];
  static size_t used;
  heap_calls++;
  unsigned size_class = SMALLEST_CLASS;
  while (1u << size_class < size)
    size_class++;
  block *found = free_blocks[size_class];
  if (!found) {
    found = (block *)(heap + used);
    used += sizeof *found + (1u << size_class);
    if (used > HEAP_BYTES) return NULL;
    found->size_class = size_class;
  }
  free_blocks[size_class] = found->next_free;
  return found + 1;
}

void free(void *bytes) {
  if (!bytes) return;
  heap_calls++;
  block *freed = (block *)bytes - 1;
  freed->next_free = free_blocks[freed->size_class];
  free_blocks[freed->size_class] = freed;
}

void *calloc(size_t count, size_t size) {
  void *bytes = malloc(count * size);
  return bytes ? memset(bytes, 0, count * size) : NULL;
}

void *realloc(void *bytes, size_t size) {
  size_t room = bytes ? 1u << ((block *)bytes - 1)->size_class : 0;
  heap_calls += size <= room;
  if (size <= room) return bytes;
  void *larger = malloc(size);
  if (!larger) return NULL;
  if (bytes) memcpy(larger, bytes, room);
  free(bytes);
  return larger;
}
