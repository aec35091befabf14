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

// Only op_Entry and op_Loop use nextOpImpl by that name. m3_Yield would miss a loop without calls.
#undef nextOpImpl
#undef nextOpDirect
#undef jumpOpDirect
#define nextOpImpl() (engine_checkpoint() ?: run_operation(_pc))
#define nextOpDirect() return run_operation(_pc)
#define jumpOpDirect(pc) return run_operation((pc_t)(pc))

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
#include "m3_module.c"
#include "m3_parse.c"

#ifdef INTERPRETER_MEASURED
#define EmitOp noted_emit_op
#define EnsureCodePageNumLines noted_ensure_lines
#endif
#include "m3_compile.c"
#undef EmitOp
#undef EnsureCodePageNumLines
