import { Context } from "../../runtime/context.js";
import type { Session } from "../../runtime/session.js";
import type { Task } from "../../runtime/task.js";

/** A task for the viewer's own work, which leaves no trace in the session's log or progress. */
export function quietTask(session: Session, signal: AbortSignal = new AbortController().signal): Task {
  return new Context(session, { log: () => undefined, progress: () => undefined }, signal);
}
