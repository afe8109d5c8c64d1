export {
  Client,
  CommandFailed,
  type ClientEvents,
  type ClientOptions,
  type CommandResult,
  type DataOf,
  type RunOptions,
} from "./client.js";
export type { CommandData } from "./command-data.js";
export { formatEvent, parseEvent, type Event } from "./events.js";
export { DEFAULT_PIPES, defaultSocket, type PipePaths } from "./pipes.js";
export type { ErrorCode, Failure, Result } from "./results.js";
export { eventSchema } from "./schema.js";
export type { DaemonState, Job, LiveFrame, Notice, SessionState } from "./state.js";
export { quoteWord, splitWords } from "./words.js";
