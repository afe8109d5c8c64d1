// One HTTP request, with a time limit and through a proxy if the environment names one.
import { errorText } from "../../../base/errors.js";
import { VERSION } from "../../../base/version.js";
import { withComplaint } from "./complaints.js";
import { agentFor, proxyFor } from "./proxy.js";

const MAX_ANSWER_BYTES = 64 << 20;
/** Worth a retry, like all statuses from 500: a request that came too slowly, and too many requests. */
const TRANSIENT_STATUSES = [408, 429];

/** A failure that would only happen again. */
export class Refusal extends Error {}

/** The service cannot answer now, and has said how long to stay away. */
export class Busy extends Error {
  constructor(
    message: string,
    readonly waitMs: number,
  ) {
    super(message);
  }
}

/** Retry-After is seconds or a date (RFC 9110, 10.2.3). A date counts by the server's clock, as ours may be wrong. */
function retryAfterMs(headers: Headers): number | undefined {
  const value = headers.get("retry-after")?.trim() ?? "";
  if (/^\d+$/.test(value)) return 1000 * Number(value);
  // The oldest form of a date names no zone.
  const time = (date: string): number => (/\d\d:\d\d/.test(date) ? Date.parse(date.replace(/( GMT)?$/, " GMT")) : NaN);
  const wait = time(value) - (time(headers.get("date") ?? "") || Date.now());
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

async function readBody({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes > MAX_ANSWER_BYTES) throw new Refusal("the answer is too large");
  }
  return Buffer.concat(chunks).toString();
}

async function failureOf(response: Response): Promise<Error> {
  const { status, headers } = response;
  const message = withComplaint(`HTTP status ${status}`, await readBody(response).catch(() => ""));
  if (status < 500 && !TRANSIENT_STATUSES.includes(status)) return new Refusal(message);
  const waitMs = retryAfterMs(headers);
  return waitMs === undefined ? new Error(message) : new Busy(message, waitMs);
}

/** fetch says "fetch failed", and keeps the reason some levels down. */
function rootCause(error: unknown): string {
  const inner: unknown = error instanceof AggregateError ? error.errors[0] : error instanceof Error && error.cause;
  return inner ? rootCause(inner) : errorText(error) || "no connection";
}

/** The text at an address. It throws `Refusal` where a retry is useless, and `Busy` where the service names a time. */
export async function download(url: URL, seconds: number, signal: AbortSignal): Promise<string> {
  const proxy = proxyFor(url);
  const dispatcher = proxy && (await agentFor(proxy));
  const controller = new AbortController();
  const cancel = (): void => controller.abort();
  const timer = setTimeout(() => controller.abort(new Error(`no answer within ${seconds} s`)), 1000 * seconds);
  signal.addEventListener("abort", cancel);
  try {
    signal.throwIfAborted();
    // An agent is sure to suit only the fetch of its own version of undici.
    const get = dispatcher ? (await import("undici")).fetch : fetch;
    const options = { signal: controller.signal, headers: { "user-agent": `Starpipe/${VERSION}` }, dispatcher };
    const response = await get(url, options);
    if (!response.ok) throw await failureOf(response);
    return await readBody(response);
  } catch (error) {
    if (error instanceof Refusal || error instanceof Busy) throw error;
    throw new Error(rootCause(error) + (proxy ? ` (through the proxy ${proxy.host})` : ""), { cause: error });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", cancel);
    controller.abort();
    void dispatcher?.destroy().catch(() => undefined);
  }
}
