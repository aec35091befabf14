import { InputError } from "../../../protocol/input-error.ts";

export type Variables = Record<string, string | undefined>;

const ASSIGNMENT = /^(?:export\s+)?(OTR_\w+)\s*=\s*(?:"(.*?)"|'(.*?)'|([^\s;#]*))\s*;?\s*(?:#.*)?$/;
const BRACED_LIST = /^(OTR_\w+)\s*=\s*[[({](.*)[\])}]\s*;?$/;

/** The variables of a file such as `/etc/default/ot-recorder`, or undefined if it is not one. */
export function parseVariables(text: string, file: string): Variables | undefined {
  if (!/^\s*(export\s+)?OTR_\w+\s*=/m.test(text)) return undefined;
  const variables: Variables = {};
  for (const [index, raw] of text.split("\n").entries()) {
    const line = raw.trim();
    if (line === "" || line.startsWith("#")) continue;
    const list = BRACED_LIST.exec(line);
    const [, name, ...values] = list ?? ASSIGNMENT.exec(line) ?? [];
    if (!name) throw new InputError(`${file}, line ${index + 1}: expected OTR_NAME="value"`);
    variables[name] = list ? values.join("").replace(/[",]/g, " ") : values.join("");
  }
  return variables;
}

/** Text that is no number is passed on, so that the schema names the fault. */
function numeric(text: string | undefined): number | string | undefined {
  return text && /^\d+$/.test(text) ? Number(text) : text || undefined;
}

function brokerUrl({
  OTR_HOST: host,
  OTR_PORT: port,
  OTR_CAFILE,
  OTR_CAPATH,
}: Variables): string | undefined {
  // Port 0 turns the Recorder's MQTT off; here that leaves the embedded broker.
  if (!(host || port) || port === "0") return undefined;
  const name = host?.includes(":") ? `[${host}]` : host || "localhost";
  return `${OTR_CAFILE || OTR_CAPATH ? "mqtts" : "mqtt"}://${name}:${port || 1883}`;
}

/** The companion's own settings that the OwnTracks Recorder's variables stand for. */
export function fromRecorder(otr: Variables): object {
  if (otr.OTR_PSK)
    throw new InputError("OTR_PSK: TLS-PSK is not supported; use a password or a client certificate");
  const guards = ["OTR_CAFILE", "OTR_CAPATH", "OTR_CERTFILE", "OTR_KEYFILE"];
  // An empty user with an empty password is the Recorder's way to say that there is no login.
  if (otr.OTR_USER !== "" || otr.OTR_PASS) guards.push("OTR_USER", "OTR_PASS");
  const empty = guards.find((name) => otr[name] === "");
  if (empty) throw new InputError(`${empty} is empty; give it a value, or do not set it`);
  return {
    data: otr.OTR_STORAGEDIR || undefined,
    topics: otr.OTR_TOPICS?.match(/\S+/g) ?? undefined,
    http: {
      host: otr.OTR_HTTPHOST || undefined,
      port: numeric(otr.OTR_HTTPPORT),
      publicUrl: otr.OTR_HTTPPREFIX || undefined,
    },
    broker: {
      url: brokerUrl(otr),
      username: otr.OTR_USER || undefined,
      password: otr.OTR_PASS || undefined,
      clientId: otr.OTR_CLIENTID || undefined,
      qos: numeric(otr.OTR_QOS),
      ca: otr.OTR_CAFILE || otr.OTR_CAPATH || undefined,
      cert: otr.OTR_CERTFILE || undefined,
      key: otr.OTR_KEYFILE || undefined,
    },
  };
}
