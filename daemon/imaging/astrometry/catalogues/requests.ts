// The daemon's only door to online services: with a time limit, retries and a cache.
import { createHash } from "node:crypto";
import { readdirSync, rmSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { attempt, errorText, UserError } from "../../../base/errors.js";
import { readText } from "../../../base/text/read.js";
import { Outputs } from "../../../runtime/files/outputs.js";
import type { Task } from "../../../runtime/task.js";
import { withComplaint } from "./complaints.js";
import { Busy, download, Refusal } from "./download.js";

export type Service = "vizier" | "gaia" | "simbad" | "exoplanet" | "aavso" | "imcce";

export interface Request<T> {
  service: Service;
  /** After the service's address. */
  path: string;
  parameters: Record<string, string>;
  /** Throws on an answer that makes no sense, which is then not kept. */
  parse(text: string): Promise<T> | T;
}

/** A service that cannot be asked or gave no usable answer. Another catalogue may do instead. */
export class Unavailable extends UserError {}

const CACHE_BYTES = 256 << 20;
/** An older answer is used only if no new one can be had. */
const FRESH_MS = 30 * 86_400_000;
/** The pause before the first retry. It doubles with each further one. */
const FIRST_PAUSE_MS = 250;

/** By a service's address: when it may be asked again, on the clock of `performance.now()`, and what it said. */
const embargoes = new Map<string, { until: number; reason: string }>();

/** Keeps to Retry-After, in later commands too. A wait beyond the time limit of a request is a failure. */
async function downloadAfterEmbargo(url: URL, task: Task): Promise<string> {
  const seconds = task.settings.get("astrometry.request_seconds");
  const address = url.origin + url.pathname;
  const embargo = embargoes.get(address);
  const waitMs = embargo ? Math.ceil(embargo.until - performance.now()) : 0;
  if (embargo && waitMs > 0) {
    const wait = `${Math.ceil(waitMs / 1000)} s`;
    if (waitMs > 1000 * seconds) throw new Refusal(`${embargo.reason} (it takes no request for another ${wait})`);
    task.log(`${url.host} is busy, and is asked again in ${wait}`);
    await sleep(waitMs, undefined, { signal: task.signal });
  }
  try {
    return await download(url, seconds, task.signal);
  } catch (error) {
    if (error instanceof Busy) {
      const until = performance.now() + Math.max(error.waitMs, FIRST_PAUSE_MS);
      embargoes.set(address, { until, reason: error.message });
    }
    throw error;
  }
}

async function downloadWithRetries(service: Service, url: string, task: Task): Promise<string> {
  const outage = task.outages.get(service);
  if (outage) throw outage;
  for (let retry = 0; ; retry++) {
    task.signal.throwIfAborted();
    try {
      return await downloadAfterEmbargo(new URL(url), task);
    } catch (error) {
      if (error instanceof Refusal || !(error instanceof Error)) throw error;
      if (retry >= task.settings.get("astrometry.request_retries")) {
        task.outages.set(service, error);
        throw error;
      }
      if (!(error instanceof Busy)) await sleep(FIRST_PAUSE_MS * 2 ** retry, undefined, { signal: task.signal });
    }
  }
}

function cachePath(url: string): string {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "starpipe", "catalogues");
  return join(folder, createHash("sha256").update(url).digest("hex"));
}

/** Stores an answer. The oldest ones are deleted to make room. */
async function cacheAnswer(path: string, text: string): Promise<void> {
  await Outputs.write((outputs) => outputs.writeText(path, text));
  const files = readdirSync(dirname(path)).map((name) => join(dirname(path), name));
  const newestFirst = files.map((file) => ({ file, ...statSync(file) })).sort((a, b) => b.mtimeMs - a.mtimeMs);
  let bytes = 0;
  for (const { file, size } of newestFirst) if ((bytes += size) > CACHE_BYTES) rmSync(file);
}

async function parseAnswer<T>(request: Request<T>, text: string): Promise<T> {
  try {
    return await request.parse(text);
  } catch (error) {
    // Services report many errors with status 200.
    throw new Refusal(withComplaint(errorText(error), text));
  }
}

/** A service's answer, parsed: from the cache while that is fresh, or else from the network. It throws `Unavailable` if there is none. */
export async function ask<T>(request: Request<T>, task: Task): Promise<T> {
  const { settings } = task;
  const address = settings.get(`astrometry.${request.service}_url`).replace(/\/$/, "");
  const url = `${address}/${request.path}?${new URLSearchParams(request.parameters).toString()}`;
  const path = cachePath(url);
  const kept = async (): Promise<T> => request.parse(readText(path));
  const cached = await kept().catch(() => undefined);
  const offline = settings.get("starpipe.offline");
  const fresh = Date.now() - (attempt(() => statSync(path).mtimeMs) ?? 0) < FRESH_MS;
  if (cached !== undefined && (fresh || offline)) return cached;
  const { host } = new URL(address);
  if (offline) throw new Unavailable(`Offline: ${host} cannot be asked, and the cache has no answer`);
  try {
    const text = await downloadWithRetries(request.service, url, task);
    const result = await parseAnswer(request, text);
    await cacheAnswer(path, text).catch((error: unknown) => task.log(`Warning: not cached: ${errorText(error)}`));
    return result;
  } catch (error) {
    task.signal.throwIfAborted();
    const reason = errorText(error);
    if (cached === undefined) throw new Unavailable(`The request to ${host} failed: ${reason}`);
    task.log(`Warning: the request to ${host} failed (${reason}); an older answer is used`);
    return cached;
  }
}
