// There is no allocator. Top-level constants reserve their memory while a module is built, and the
// total becomes the module's memory limit. Reserving later would trap.

let used: usize = 0;

export function reserveMemory(size: i32): usize {
  const start = memoryUsed();
  used += (size + 7) & ~7;
  return start;
}

export function memoryUsed(): usize {
  return ((__heap_base + 7) & ~7) + used;
}

/** A zeroed instance of an `@unmanaged` class. For top-level constants only. */
export function reserve<T>(): T {
  return changetype<T>(reserveMemory(<i32>offsetof<T>()));
}
