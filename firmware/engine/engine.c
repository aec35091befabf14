#include "internal.h"
#include "host_calls.h"

// Reading the clock costs far more than a pass of a loop.
#define CHECKPOINTS_PER_POLL 1024

static const char OVERDUE[] = "deadline missed";
static const char TRAP_PREFIX[] = "[trap] ";

static uintptr_t lowest_stack;
static unsigned checkpoints;

M3Result engine_checkpoint(void) {
  if ((uintptr_t)__builtin_frame_address(0) < lowest_stack) return m3Err_trapStackOverflow;
  if (++checkpoints % CHECKPOINTS_PER_POLL == 0 && platform_overdue()) return OVERDUE;
  return m3Err_none;
}

static bool pointers_fit(const char *kinds, const uint64_t *arguments, uint32_t memory_bytes) {
  for (size_t i = 0; kinds[i]; i++) {
    if (kinds[i] != 'p') continue;
    uint32_t start = (uint32_t)arguments[i], size = (uint32_t)arguments[i + 1];
    if (start > memory_bytes || size > memory_bytes - start) return false;
  }
  return true;
}

// wasm3 passes a slot for the result, then one for each argument.
static const void *call_host(IM3Runtime runtime, IM3ImportContext context, uint64_t *slots, void *memory) {
  const engine_binding *binding = context->userdata;
  M3Result trap = engine_checkpoint();
  if (trap) return trap;
  if (!pointers_fit(binding->arguments, slots + 1, runtime->memory.mallocated->length)) {
    return "bad pointer in a host call";
  }
  int32_t result = binding->call(slots + 1, memory);
  memcpy(slots, &result, sizeof result);
  return platform_overdue() ? OVERDUE : m3Err_none;
}

static M3Result link_host_calls(IM3Module module) {
  for (const engine_binding *binding = engine_bindings; binding->name; binding++) {
    M3Result result =
        m3_LinkRawFunctionEx(module, IMPORT_MODULE, binding->name, binding->signature, call_host, binding);
    // A module imports only the calls that it uses.
    if (result && result != m3Err_functionLookupFailed) return result;
  }
  return m3Err_none;
}

M3Result engine_load(engine_instance *instance, const engine_module *module) {
  *instance = (engine_instance){.environment = m3_NewEnvironment()};
  instance->runtime = m3_NewRuntime(instance->environment, ENGINE_VALUE_STACK_BYTES, NULL);
  instance->runtime->memoryLimit = module->memory_bytes;
  M3Result result = m3_ParseModule(instance->environment, &instance->module, module->wasm, module->wasm_size);
  if (result) return result;
  result = m3_LoadModule(instance->runtime, instance->module);
  if (!result) return link_host_calls(instance->module);
  // The runtime owns a module only once it has loaded.
  m3_FreeModule(instance->module);
  return result;
}

void engine_unload(engine_instance *instance) {
  m3_FreeRuntime(instance->runtime);
  m3_FreeEnvironment(instance->environment);
}

const char *engine_run(const engine_module *module, uintptr_t stack_floor) {
  lowest_stack = stack_floor;
  checkpoints = 0;
  engine_instance instance;
  IM3Function run = NULL;
  M3Result result = engine_load(&instance, module);
  // m3_FindFunction would skip a start function whose index is 0.
  if (!result) result = m3_RunStart(instance.module);
  if (!result) result = m3_FindFunction(&run, instance.runtime, "run");
  if (!result) result = m3_Call(run, 0, NULL);
  engine_unload(&instance);
  size_t prefix = strlen(TRAP_PREFIX);
  return result && strncmp(result, TRAP_PREFIX, prefix) == 0 ? result + prefix : result;
}
