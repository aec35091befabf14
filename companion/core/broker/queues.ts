import type { Aedes } from "aedes";

const MAX_QUEUED_MESSAGES = 1000;

interface Persistence {
  outgoingEnqueueCombi(subscribers: { clientId: string }[], packet: { topic: string }): Promise<void>;
  outgoingClearMessageId(client: unknown, packet: { messageId?: number }): Promise<unknown>;
}

/**
 * Makes a persistent subscriber's queue hold only what it may receive, once, and not without limit:
 * a phone that never returns would fill the memory.
 */
export function guardQueues(aedes: Aedes, mayReceive: (clientId: string, topic: string) => boolean): void {
  const { persistence } = aedes as unknown as { persistence: Persistence };
  const enqueue = persistence.outgoingEnqueueCombi.bind(persistence);
  const clear = persistence.outgoingClearMessageId.bind(persistence);
  const queuedWhileAway = new Map<string, number>();
  aedes.on("client", ({ id }) => queuedWhileAway.delete(id));
  aedes.on("clientDisconnect", ({ id, clean }) => clean || queuedWhileAway.set(id, 0));

  function takeRoom(clientId: string): boolean {
    const queued = queuedWhileAway.get(clientId);
    if (queued !== undefined) queuedWhileAway.set(clientId, queued + 1);
    return (queued ?? 0) < MAX_QUEUED_MESSAGES;
  }
  persistence.outgoingEnqueueCombi = (subscribers, packet) => {
    const distinct = new Map(subscribers.map((subscriber) => [subscriber.clientId, subscriber]));
    const entitled = [...distinct.values()].filter(
      ({ clientId }) => mayReceive(clientId, packet.topic) && takeRoom(clientId),
    );
    return enqueue(entitled, packet);
  };
  // aedes clears a message that it withholds by an id that it has not given yet, which hits another message.
  persistence.outgoingClearMessageId = async (client, packet) =>
    packet.messageId === undefined ? undefined : clear(client, packet);
}
