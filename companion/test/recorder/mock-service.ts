import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import { text } from "node:stream/consumers";

export interface Received {
  url: URL;
  headers: IncomingHttpHeaders;
  body: string;
  at: number;
}

/** An outside web service on loopback. `answer` gives a status and a body, or nothing to leave the request hanging. */
export async function mockService(
  answer: (request: Received, index: number) => [number, unknown?, object?] | undefined,
) {
  const requests: Received[] = [];
  const server = createServer(async (request, response) => {
    const received = {
      url: new URL(request.url, url),
      headers: request.headers,
      at: performance.now(),
      body: await text(request),
    };
    const [status, body, headers] = answer(received, requests.push(received) - 1) ?? [];
    if (status) response.writeHead(status, { connection: "close", ...headers }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  server.on("connection", (socket) => socket.unref());
  return { url, requests };
}
