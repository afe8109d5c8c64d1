import type { LiveState, SessionState } from "../../../protocol/state.js";
import type { LiveView } from "../../model/live-view.js";
import type { Queue } from "../queue/queue.js";

/** A queue may hold so many commands that listing all would stall the daemon. */
const MAX_LISTED = 100;

/** A session's part of the answer to `state`. */
export function sessionState(queue: Queue): SessionState {
  const { directory, image, liveView } = queue.session;
  return {
    id: queue.id,
    directory,
    image: image?.name ?? null,
    waiting: queue.waitingCount,
    queue: queue.firstWaiting(MAX_LISTED),
    live: liveView ? liveState(liveView) : null,
  };
}

function liveState({ running, reports }: LiveView): LiveState {
  const skipped = reports.filter((report) => report.skipped).length;
  return { running, stacked: reports.length - skipped, skipped };
}
