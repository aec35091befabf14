#pragma once

#include "host_calls.h"

// Answers the host call of that index in the table. `room` is its `out`, if it has one.
int32_t replay(uint32_t call, uint8_t *room);

// Allocations, reallocations and releases so far.
extern uint64_t heap_calls;
