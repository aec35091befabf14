import { Bytes } from "./bytes";

export function putUtf8(out: Bytes, point: i32): void {
  let more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  out.put((more ? 0xff80 >> more : 0) | (point >> (6 * more)));
  while (more-- > 0) out.put(0x80 | ((point >> (6 * more)) & 0x3f));
}
