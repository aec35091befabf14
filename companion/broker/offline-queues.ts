import type { Aedes } from "aedes";

const MAX_QUEUED_MESSAGES = 1000;

interface Persistence {
  outgoingEnqueueCombi(subscribers: { clientId: string }[], packet: unknown): Promise<void>;
}

/** aedes queues without limit for a persistent subscriber, so a phone that never returns would fill the memory. */
export function boundOfflineQueues(aedes: Aedes): void {
  const { persistence } = aedes as unknown as { persistence: Persistence };
  const enqueue = persistence.outgoingEnqueueCombi.bind(persistence);
  const queuedWhileAway = new Map<string, number>();
  aedes.on("client", ({ id }) => queuedWhileAway.delete(id));
  aedes.on("clientDisconnect", ({ id, clean }) => clean || queuedWhileAway.set(id, 0));

  function hasRoom({ clientId }: { clientId: string }): boolean {
    const queued = queuedWhileAway.get(clientId);
    if (queued !== undefined) queuedWhileAway.set(clientId, queued + 1);
    return (queued ?? 0) < MAX_QUEUED_MESSAGES;
  }
  persistence.outgoingEnqueueCombi = (subscribers, packet) => enqueue(subscribers.filter(hasRoom), packet);
}
