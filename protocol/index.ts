export { Client, CommandFailed, type ClientOptions, type CommandResult, type RunOptions } from "./client.js";
export { formatEvent, parseEvent, type Event } from "./events.js";
export { DEFAULT_PIPES, type PipePaths } from "./pipes.js";
export type { ErrorCode, Failure, Result } from "./results.js";
export { eventSchema } from "./schema.js";
export { quoteWord, splitWords } from "./words.js";
