import { handOver } from "../base/handover";
import { putScansJson } from "../log/json";
import { mountLog } from "../log/ring";
import { beginJsonReply, clientIsGone, endReply } from "../web/reply";

/** GET /api/export. */
export function run(): void {
  mountLog();
  putScansJson(beginJsonReply(), 0, clientIsGone);
  endReply();
  handOver("web");
}
