import { Bytes } from "../base/bytes";
import { Audience } from "./access/gate";
import { methodIs } from "./request";

const enum Method {
  GET = 1,
  POST = 2,
  DELETE = 4,
}

let methods = 0;
/** The module that serves the route; "" where `web` does. */
export let handler = "";
export let audience = Audience.OWNER;
/** Whether a call shows that someone is there. A page may poll the others for as long as it is open. */
export let countsAsUse: bool = true;

let path = Bytes.reserve(0);

function route(name: string, allowed: i32, module: string): bool {
  if (!path.is(name)) return false;
  methods = allowed;
  handler = module;
  return true;
}

function isForLoginForm(): bool {
  return route("/api/session", Method.GET, "") || route("/api/login", Method.POST, "web_login");
}

function isForAnalyzer(): bool {
  const reader = methodIs("delete") ? "web_delete" : "web_scans";
  return (
    route("/api/scans", Method.GET | Method.DELETE, reader) ||
    route("/api/scan", Method.GET | Method.DELETE, reader) ||
    route("/api/export", Method.GET, "web_export")
  );
}

function isStatus(): bool {
  return route("/api/status", Method.GET, "web_status") || route("/api/wifi/status", Method.GET, "web_wifi");
}

function isForOwner(): bool {
  return (
    route("/api/settings", Method.GET | Method.POST, "web_settings") ||
    route("/api/locate", Method.POST, "web_locate") ||
    route("/api/blocklist", Method.GET | Method.DELETE, "web_blocklist") ||
    route("/api/wifi/scan", Method.GET, "web_wifi") ||
    route("/api/wifi/connect", Method.POST, "web_connect") ||
    route("/api/wifi/forget", Method.POST, "web_connect") ||
    route("/api/time", Method.POST, "web_time") ||
    route("/api/sleep", Method.POST, "") ||
    route("/api/logout", Method.POST, "")
  );
}

/** Sets this file's variables for a path, and returns whether it is a route of the API. */
export function findRoute(requested: Bytes): bool {
  path = requested;
  audience = isForLoginForm() ? Audience.LOGIN_FORM : isForAnalyzer() ? Audience.ANALYZER : Audience.OWNER;
  countsAsUse = audience == Audience.ANALYZER || isForOwner();
  return countsAsUse || audience == Audience.LOGIN_FORM || isStatus();
}

export function methodIsAllowed(): bool {
  const method = methodIs("get")
    ? Method.GET
    : methodIs("post")
      ? Method.POST
      : methodIs("delete")
        ? Method.DELETE
        : 0;
  return (methods & method) != 0;
}

export function putAllowedMethods(out: Bytes): Bytes {
  if (methods & Method.GET) out.text("GET, ");
  if (methods & Method.POST) out.text("POST, ");
  if (methods & Method.DELETE) out.text("DELETE, ");
  return out.text("OPTIONS");
}
