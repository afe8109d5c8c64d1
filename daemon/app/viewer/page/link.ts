// Keeps in touch with the daemon.
import type { State } from "../messages.js";
import { get, sleep } from "./dom.js";

/** The daemon answers within about two seconds even without news, so a longer silence is a lost link. */
const SILENCE_MS = 5000;
/** A first answer has the whole night's reports, which a slow link takes longer over. */
const FIRST_ANSWER_MS = 15_000;
const RETRY_MS = 1000;

export interface Follower {
  /** The daemon that is ending waits until this has settled. */
  onState(state: State): Promise<void>;
  onLost(): void;
}

/** Hands each new state to `follower`, also from a daemon that has been started again. */
export async function followDaemon(follower: Follower): Promise<never> {
  const page = Math.random().toString(36).slice(2);
  const leave = (): Promise<unknown> => fetch(`leave?page=${page}`, { keepalive: true }).catch(() => undefined);
  addEventListener("pagehide", () => void leave());
  addEventListener("offline", () => follower.onLost());
  let cursor: string | undefined;
  let endedRun: string | undefined;
  for (;;) {
    // After the end the page does not give its name, or the daemon would wait for it again.
    const state = await nextState(endedRun ? {} : { page }, cursor);
    // Without a cursor the answer comes at once, and so does the news that the daemon is back.
    cursor = state?.cursor;
    if (!state) follower.onLost();
    if (!state || state.run === endedRun) {
      await sleep(RETRY_MS);
      continue;
    }
    await follower.onState(state);
    endedRun = state.ending && state.run;
    if (endedRun) await leave();
  }
}

async function nextState(query: Record<string, string>, after: string | undefined): Promise<State | undefined> {
  try {
    const response = await (after
      ? get("state", { ...query, after }, SILENCE_MS)
      : get("state", query, FIRST_ANSWER_MS));
    return (await response.json()) as State;
  } catch {
    return undefined;
  }
}
