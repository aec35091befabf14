// The interpreter and the entry points of the simulator's wasm3 engine, built for wasm32, whose structs
// have the chip's sizes. It counts heap, frames and work. host-sim/engines/wasm3.ts supplies the imports.
#define M3_IMPLEMENT_ERROR_STRINGS
#include "internal.h"
#include "m3_exec_defs.h"

#define EXPORT(name) __attribute__((export_name(#name)))

// Where the guard trips on an ESP32: 18 KB of its task's stack, at about 37 bytes a frame.
#define FRAME_LIMIT 490

// About what a chip has left for a module while WiFi is joined.
#define HEAP_LIMIT (160 * 1024)

// ESP-IDF's allocator rounds a block to 4 bytes, makes it at least 12, and adds a header of 4.
#define BLOCK_COST(size) (M3_MAX(((size) + 3) & ~3u, 12) + 4)

typedef struct {
  _Alignas(8) size_t cost;
  _Alignas(8) uint8_t bytes[];
} counted_block;

static size_t heap, peak_heap;
static unsigned frames, peak_frames;
static bool inspecting;

// host-sim/engines/work.ts gives a charge for each offset in the module. Compiling moves it to the operation.
static const uint8_t *running_wasm, *last_charged;
static const uint32_t *wasm_charges;
static uint32_t operation_charges[1 << 20];
static uint64_t work;

// Far more addresses than a run's heap spans have a charge of their own.
static inline uint32_t *charge_at(const void *address) {
  return &operation_charges[(uintptr_t)address / sizeof(code_t) % M3_COUNT_OF(operation_charges)];
}

static counted_block *block_of(void *bytes) {
  return bytes ? (counted_block *)bytes - 1 : NULL;
}

static void *heap_realloc(void *bytes, size_t size) {
  counted_block *block = block_of(bytes);
  heap += BLOCK_COST(size) - (block ? block->cost : 0);
  peak_heap = M3_MAX(peak_heap, heap);
  block = heap > HEAP_LIMIT && !inspecting ? NULL : realloc(block, sizeof *block + size);
  if (!block) return NULL;
  block->cost = BLOCK_COST(size);
  return block->bytes;
}

static void *heap_calloc(size_t count, size_t size) {
  void *bytes = heap_realloc(NULL, count * size);
  for (size_t at = 0; bytes && at < count * size; at += sizeof(code_t))
    *charge_at((uint8_t *)bytes + at) = 0;
  return bytes ? memset(bytes, 0, count * size) : NULL;
}

static void heap_free(void *bytes) {
  if (bytes) heap -= block_of(bytes)->cost;
  free(block_of(bytes));
}

d_m3Op(Compile);

// Without tail calls, as on Xtensa, an operation holds a frame until the ones after it have returned.
static inline m3ret_t run_counted(d_m3OpSig) {
  unsigned outer = frames++;
  if (UNLIKELY(frames > peak_frames)) {
    if (frames > FRAME_LIMIT) return m3Err_trapStackOverflow;
    peak_frames = frames;
  }
  // op_Compile becomes a call, which then runs at the same address.
  if (*_pc != op_Compile) work += *charge_at(_pc);
  m3ret_t result = ((IM3Operation)*_pc)(_pc + 1, d_m3OpArgs);
  frames = outer;
  return result;
}
#define run_operation(pc) run_counted((pc), d_m3OpArgs)

static M3Result noted_emit_op(IM3Compilation compilation, IM3Operation operation);
static M3Result noted_ensure_lines(IM3Compilation compilation, u32 lines);

#define INTERPRETER_MEASURED
#include "interpreter.c"

// Inspection reports the compiled code, from which host-sim/engines/wasm3-depth.ts finds the deepest path.
void note_operation(pc_t address, const char *flow);
void note_function(IM3Function function, pc_t entry, IM3FuncType type, const char *name, u32 stack_bytes);
void note_table_entry(IM3Function function);
void note_end(void);

static const char *flow_of(IM3Operation op) {
  if (op == op_Branch) return "jump";
  if (op == op_If_r || op == op_BranchIf_r || op == op_BranchIfPrologue_r) return "fork";
  if (op == op_If_s || op == op_BranchIf_s || op == op_BranchIfPrologue_s) return "fork on slot";
  if (op == op_BranchTable) return "switch";
  if (op == op_Call) return "call entry";
  if (op == op_Compile) return "call function";
  if (op == op_CallIndirect) return "call type";
  if (op == op_Return || op == op_End || op == op_ContinueLoop || op == op_Unreachable) return "end";
  // A float operation, in a build without them.
  if (op == op_Unsupported) return "unsupported";
  return "next";
}

// A full code page ends in a jump to the next.
static M3Result noted_ensure_lines(IM3Compilation compilation, u32 lines) {
  IM3CodePage page = compilation->page;
  pc_t end = GetPC(compilation);
  M3Result result = EnsureCodePageNumLines(compilation, lines);
  if (inspecting && compilation->page != page) note_operation(end, flow_of(op_Branch));
  return result;
}

// The first operation that an instruction compiles to carries its charge.
static void charge_operation(IM3Compilation compilation, IM3Operation operation) {
  const uint8_t *instruction = compilation->lastOpcodeStart;
  if (operation == op_Entry)
    work += wasm_charges[compilation->function->wasm - running_wasm];
  else if (instruction != last_charged)
    *charge_at(GetPC(compilation)) = wasm_charges[instruction - running_wasm];
  last_charged = instruction;
}

static M3Result noted_emit_op(IM3Compilation compilation, IM3Operation operation) {
  if (compilation->page) {
    M3Result result = noted_ensure_lines(compilation, d_m3CodePageFreeLinesThreshold);
    if (result) return result;
    if (inspecting)
      note_operation(GetPC(compilation), flow_of(operation));
    else
      charge_operation(compilation, operation);
  }
  return EmitOp(compilation, operation);
}

static void note_module(IM3Module module) {
  for (u32 i = 0; i < module->numFunctions; i++) {
    IM3Function function = &module->functions[i];
    if (!function->wasm && function->compiled) note_operation(function->compiled, "end");
    note_function(function, function->compiled, function->funcType, function->names[0],
                  function->maxStackSlots * sizeof(m3slot_t));
  }
  for (u32 i = 0; i < module->table0Size; i++) {
    if (module->table0[i]) note_table_entry(module->table0[i]);
  }
  note_end();
}

// The simulator keeps the deadline itself, in virtual time.
bool platform_overdue(void) {
  return false;
}

static engine_module begin(const uint8_t *wasm, size_t size, uint32_t memory_bytes) {
  peak_heap = heap;
  peak_frames = frames = 0;
  return (engine_module){.wasm = wasm, .wasm_size = size, .memory_bytes = memory_bytes};
}

EXPORT(run)
const char *run(const uint8_t *wasm, size_t size, uint32_t memory_bytes, const uint32_t *charges) {
  engine_module module = begin(wasm, size, memory_bytes);
  running_wasm = wasm;
  wasm_charges = charges;
  work = 0;
  return engine_run(&module, 0);
}

// Compiles every function and runs none.
EXPORT(inspect) const char *inspect(const uint8_t *wasm, size_t size, uint32_t memory_bytes) {
  engine_module module = begin(wasm, size, memory_bytes);
  engine_instance instance;
  inspecting = true;
  M3Result result = engine_load(&instance, &module);
  if (!result) result = m3_CompileModule(instance.module);
  inspecting = false;
  if (!result) note_module(instance.module);
  engine_unload(&instance);
  return result;
}

EXPORT(reserve) void *reserve(size_t size) {
  return malloc(size);
}

EXPORT(work) double get_work(void) {
  return work;
}

EXPORT(peak_heap) size_t get_peak_heap(void) {
  return peak_heap;
}

EXPORT(peak_frames) unsigned get_peak_frames(void) {
  return peak_frames;
}

EXPORT(value_stack_bytes) size_t get_value_stack_bytes(void) {
  return ENGINE_VALUE_STACK_BYTES;
}
