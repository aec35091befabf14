#include "internal.h"
#include "host_calls.h"

// Reading the clock costs far more than a pass of a loop.
#define STEPS_PER_POLL 1024

static const char OVERDUE[] = "deadline missed";
static const char TRAP_PREFIX[] = "[trap] ";

engine_guard_state engine_guard;

static bool stack_is_spent(void) {
  return (uintptr_t)__builtin_frame_address(0) < engine_guard.lowest_stack;
}

M3Result engine_checkpoint(void) {
  if (stack_is_spent()) return m3Err_trapStackOverflow;
  engine_guard.steps_to_poll = STEPS_PER_POLL;
  return platform_overdue() ? OVERDUE : m3Err_none;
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
  if (stack_is_spent()) return m3Err_trapStackOverflow;
  if (!pointers_fit(binding->arguments, slots + 1, runtime->memory.mallocated->length)) {
    return "bad pointer in a host call";
  }
  int32_t result = binding->call(slots + 1, memory);
  memcpy(slots, &result, sizeof result);
  return platform_overdue() ? OVERDUE : m3Err_none;
}

// In m3_bind.c. The function that wasm3 publishes would search the whole module for each name.
M3Result LinkRawFunction(IM3Module, IM3Function, const char *signature, const void *call, const void *data);

// An import that is no host call stays unlinked, and is a fault where it is called.
static M3Result link_host_call(IM3Module module, IM3Function function) {
  const char *name = function->import.fieldUtf8;
  if (!name || strcmp(function->import.moduleUtf8, IMPORT_MODULE) != 0) return m3Err_none;
  for (const engine_binding *binding = engine_bindings; binding->name; binding++) {
    if (*binding->name != *name || strcmp(binding->name, name) != 0) continue;
    return LinkRawFunction(module, function, binding->signature, (const void *)call_host, binding);
  }
  return m3Err_none;
}

static M3Result link_host_calls(IM3Module module) {
  M3Result result = m3Err_none;
  for (u32 i = 0; i < module->numFuncImports && !result; i++)
    result = link_host_call(module, &module->functions[i]);
  return result;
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
  engine_guard = (engine_guard_state){stack_floor, STEPS_PER_POLL};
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
