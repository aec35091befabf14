import { InputError, messageOf } from "../../../../protocol/input-error.ts";
import { textDecoder, type Stray } from "../../../../protocol/text.ts";
import { parseShallowJson } from "../../../core/base/limits.ts";
import type { Message } from "../../../core/base/message.ts";
import { withoutSettings } from "../../../core/base/phone-settings.ts";
import { parseTime } from "../../../core/base/time.ts";
import { normalMessage } from "../../../core/ingest/owntracks.ts";
import type { Line } from "../../../core/store/history.ts";
import { filingTime } from "../../../core/store/records.ts";
import { dropKnownZone } from "../describe.ts";

interface RecPiece {
  lines: Line[];
  /** For each line that could not be read, its number and the cause. */
  faults: string[];
  bytes: number;
}

const MAX_LINE_CHARACTERS = 2 << 20;
/** Editors turn tabs into spaces, so the payload is found by its brace. */
const START = /^\s*(\d{4}-\S{1,40})\s+([^\s{][^\t{]{0,500})/;

export function readMessage(json: unknown): Message {
  const message = withoutSettings(normalMessage(json));
  dropKnownZone(message);
  return message;
}

function parseLine(line: string): Line {
  const match = START.exec(line);
  const time = parseTime(match?.[1] ?? "");
  if (!match || time === undefined) throw new InputError("it does not start with a time and a subtopic");
  const place = (match[2] ?? "").trim();
  const message = readMessage(parseShallowJson(line.slice(match[0].length)));
  const subtopic = place === "*" || (place === "lwt" && message._type === "lwt") ? "" : place;
  // Old Recorders began a line with its arrival, and not with the time that it is filed under.
  return { tst: filingTime(message, time), receivedAt: time, subtopic, source: "import", message };
}

/** Reads a file of any size piece by piece. A damaged line costs only itself. */
export async function* readRecFile(
  bytes: AsyncIterable<Uint8Array>,
  stray?: Stray,
): AsyncGenerator<RecPiece> {
  let decode: ReturnType<typeof textDecoder> | undefined;
  let [unfinished, number] = ["", 0];

  function parse(texts: string[], size: number): RecPiece {
    const piece: RecPiece = { lines: [], faults: [], bytes: size };
    for (const text of texts) {
      number++;
      try {
        if (text.length >= MAX_LINE_CHARACTERS) throw new InputError("it is over 2 MiB");
        // A power cut leaves zeros where the Recorder had not synced, and it appends after them.
        if (text.trim() !== "") piece.lines.push(parseLine(text.slice(text.lastIndexOf("\0") + 1)));
      } catch (error) {
        piece.faults.push(`line ${number}: ${messageOf(error)}`);
      }
    }
    return piece;
  }

  for await (const chunk of bytes) {
    decode ??= textDecoder(chunk, stray);
    // A carriage return at the very end may be half of a line break.
    const texts = (unfinished + decode(chunk, true)).split(/\r?\n|\r(?!$)/);
    unfinished = (texts.pop() ?? "").slice(0, MAX_LINE_CHARACTERS);
    yield parse(texts, chunk.length);
  }
  yield parse([unfinished + (decode?.(new Uint8Array(), false) ?? "")], 0);
}
