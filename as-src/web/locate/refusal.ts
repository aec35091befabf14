import { beginRefusal, endRefusalWith } from "../reply";

/** `reason` is the word that programs go by. */
export function refuseLookup(status: string, reason: string, sentence: string): void {
  beginRefusal(status).text(sentence);
  endRefusalWith("reason", reason);
}
