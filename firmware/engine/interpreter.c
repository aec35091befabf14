// wasm3's unchanged sources as one unit, with hooks set through its own macros.
#define M3_IMPLEMENT_ERROR_STRINGS
#include "internal.h"
#include "m3_exec_defs.h"

// The simulator's build replaces these four to take its measurements.
#ifndef INTERPRETER_MEASURED
#define run_operation(pc) ((IM3Operation) * (pc))((pc) + 1, d_m3OpArgs)
#define heap_calloc calloc
#define heap_realloc realloc
#define heap_free free
#endif

static __attribute__((noinline)) m3ret_t run_after_checkpoint(d_m3OpSig) {
  return engine_checkpoint() ?: run_operation(_pc);
}

// Only op_Entry and op_Loop use nextOpImpl by that name. m3_Yield would miss a loop without calls.
#undef nextOpImpl
#undef nextOpDirect
#undef jumpOpDirect
#define nextOpImpl() (engine_may_go_on() ? run_operation(_pc) : run_after_checkpoint(d_m3OpAllArgs))
#define nextOpDirect() return run_operation(_pc)
#define jumpOpDirect(pc) return run_operation((pc_t)(pc))

// A load or a store. The compiler must otherwise move each byte alone, since the chip's words are aligned.
static inline __attribute__((always_inline)) void copy_value(void *to, const void *from, size_t size) {
  if (size >= 4 && LIKELY(((uintptr_t)to | (uintptr_t)from) % 4 == 0)) {
    memcpy(__builtin_assume_aligned(to, 4), __builtin_assume_aligned(from, 4), size);
  } else {
    memcpy(to, from, size);
  }
}

// A function's few locals and constants, at each call. Without `volatile` these loops would become calls.
static inline void clear_slots(void *to, size_t size) {
  for (volatile m3slot_t *slot = to, *end = (void *)((uint8_t *)to + size); slot != end;)
    *slot++ = 0;
}

static inline void copy_slots(void *to, const m3slot_t *from, size_t size) {
  for (volatile m3slot_t *slot = to, *end = (void *)((uint8_t *)to + size); slot != end;)
    *slot++ = *from++;
}

// Among the operations, op_Entry alone gives these two a size of 16 bits.
#define memcpy(to, from, size)                                                                               \
  _Generic(size, u16 : copy_slots, default : copy_value)(to, (void *)(from), size)
#define memset(to, byte, size) _Generic(size, u16 : clear_slots(to, size), default : memset(to, byte, size))
#define m3_Yield() m3Err_none
#include "m3_exec.h"
#undef memcpy
#undef memset
#undef m3_Yield

static void *allocated(void *block, size_t size) {
  if (!block && size) platform_out_of_memory();
  return block;
}

static void *checked_calloc(size_t count, size_t size) {
  return allocated(heap_calloc(count, size), count * size);
}

static void *checked_realloc(void *block, size_t size) {
  return allocated(heap_realloc(block, size), size);
}

static void release(void *block) {
  heap_free(block);
}

#define calloc checked_calloc
#define realloc checked_realloc
#define free release
#include "m3_core.c"
#undef calloc
#undef realloc
#undef free

#include "m3_bind.c"
#include "m3_code.c"
#include "m3_emit.c"
#include "m3_env.c"
#include "m3_exec.c"
#include "m3_function.c"
#include "m3_parse.c"

// wasm3 would grow its lists of functions and globals by one entry at a time.
#define IN_STEPS(size) (((size) + 511) & ~(size_t)511)
#define m3_Realloc(block, size, old_size) m3_Realloc(block, IN_STEPS(size), IN_STEPS(old_size))
#include "m3_module.c"
#undef m3_Realloc

#ifdef INTERPRETER_MEASURED
#define EmitOp noted_emit_op
#define EnsureCodePageNumLines noted_ensure_lines
#endif
#include "m3_compile.c"
#undef EmitOp
#undef EnsureCodePageNumLines
