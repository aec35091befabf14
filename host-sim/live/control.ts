import { createServer, type Server } from "node:http";
import type { Live } from "./live.ts";

/** The simulator's own server, apart from the device's: `POST /boot` presses BOOT, and `GET /` tells the state. */
export function createControlServer(live: Live): Server {
  return createServer((request, response) => {
    const route = `${request.method} ${request.url}`;
    // Browsers send an Origin with every POST, and no page has a reason to press the button.
    const pressed = route === "POST /boot" && request.headers.origin === undefined;
    if (pressed) live.pressBoot();
    const known = pressed || route === "GET /";
    const body = known ? { state: live.state, led: live.led } : { error: "use GET / or POST /boot" };
    response.writeHead(known ? 200 : 404, { "Content-Type": "application/json" }).end(JSON.stringify(body));
  });
}
