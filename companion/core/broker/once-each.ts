import type { Aedes, AedesPublishPacket, Client } from "aedes";

/**
 * To send one copy for overlapping subscriptions, aedes drops every message numbered below the last one that a
 * client got. That loses a retained message which a plain one overtakes, as happens within a group commit.
 * This turns that check off, and returns an exact one: the copies of a message come one after another.
 */
export function onceEach(aedes: Aedes): (client: Client, packet: AedesPublishPacket) => boolean {
  const previous = new WeakMap<Client, number>();
  aedes.on("client", (client) => {
    const { duplicates } = client as unknown as { duplicates: object };
    Object.defineProperty(duplicates, aedes.id, { get: () => 0, set: () => undefined });
  });
  return (client, { brokerCounter }) => {
    const isFirstCopy = previous.get(client) !== brokerCounter;
    previous.set(client, brokerCounter);
    return isFirstCopy;
  };
}
