export { Client, CommandFailed, type ClientOptions, type CommandResult, type RunOptions } from "./client.js";
export { eventSchema, formatEvent, parseEvent, type Event } from "./events.js";
export { DEFAULT_PIPES, type PipePaths } from "./pipes.js";
export { quoteWord, splitWords } from "./words.js";
