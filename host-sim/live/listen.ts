import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { once, type EventEmitter } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { InputError, messageOf } from "../../protocol/input-error.ts";

export const LOOPBACK = "127.0.0.1";

async function listening(socket: EventEmitter, port: number): Promise<void> {
  await once(socket, "listening").catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === "EADDRINUSE" ? "another program is using it" : messageOf(error);
    throw new InputError(`cannot listen on port ${port}: ${cause}`);
  });
}

/** Listens on loopback and returns the port, which is a free one if 0 is asked for. */
export async function listen(server: Server, port: number): Promise<number> {
  await listening(server.listen(port, LOOPBACK), port);
  return (server.address() as AddressInfo).port;
}

export async function bindUdp(port: number): Promise<UdpSocket> {
  const socket = createSocket("udp4").bind(port, LOOPBACK).unref();
  await listening(socket, port);
  return socket;
}
