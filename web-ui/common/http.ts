/** A refusal by a server, or with status 0 no answer at all. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** The setting that the server refused. */
    readonly field?: string,
  ) {
    super(message);
  }
}

export interface Call {
  method?: "POST" | "PUT" | "DELETE";
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** What to say when nothing answers. */
  silence: string;
}

async function refusal(response: Response): Promise<HttpError> {
  const text = (await response.text().catch(() => "")).trim();
  const fallback = `The server answered ${response.status}.`;
  try {
    const { error, message, field } = JSON.parse(text);
    const cause = [message, error?.message, error].find((value) => typeof value === "string");
    return new HttpError(response.status, cause ?? fallback, field);
  } catch {
    return new HttpError(response.status, text && !text.startsWith("<") ? text.slice(0, 300) : fallback);
  }
}

/** The body of a successful answer. Anything else throws an HttpError whose message can be shown. */
export async function fetchBody(url: string, { body, headers, silence, ...rest }: Call): Promise<Blob> {
  const silent = (): never => {
    throw new HttpError(0, silence);
  };
  const response = await fetch(url, {
    ...rest,
    headers: { ...headers, ...(body !== undefined && { "Content-Type": "application/json" }) },
    body: JSON.stringify(body),
  }).catch(silent);
  if (!response.ok) throw await refusal(response);
  return response.blob().catch(silent);
}

export async function fetchJson<T>(url: string, call: Call): Promise<T> {
  const text = await (await fetchBody(url, call)).text();
  try {
    return JSON.parse(text) as T;
  } catch {
    throw new Error("The answer was cut short or is not JSON.");
  }
}
