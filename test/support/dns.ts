import { createSocket } from "node:dgram";
import { once } from "node:events";

/** A DNS server that gives any name the address from `forge`, or else says that there is none. Returns `host:port`. */
export async function forgingDns(forge: () => string | false | undefined): Promise<string> {
  const socket = createSocket("udp4").unref();
  socket.on("message", (query, { port, address: client }) => {
    const address = forge();
    const question = query.subarray(12, query.indexOf(0, 12) + 5);
    const counts = [0, 1, 0, address ? 1 : 0, 0, 0, 0, 0];
    const head = [...query.subarray(0, 2), 0x81, address ? 0x80 : 0x83, ...counts];
    const record = address ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 1, 0, 0, 4, ...address.split(".").map(Number)] : [];
    socket.send(Buffer.from([...head, ...question, ...record]), port, client);
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${socket.address().port}`;
}
