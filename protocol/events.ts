// The lines that the daemon sends. This file loads no library, so that `starpipe send` starts fast.
import type { Result } from "./results.js";
import type { Notice } from "./state.js";

export const STATUS_VERBS = ["starting", "success", "error", "busy", "exit"] as const;

export type Event =
  | { type: "ready" }
  | { type: "log"; text: string }
  | { type: "progress"; percent: number }
  | { type: "status"; verb: (typeof STATUS_VERBS)[number]; command?: string | undefined }
  | { type: "result"; result: Result }
  | { type: "event"; notice: Notice };

/** What could end a line or steer a terminal. */
const UNPRINTABLE = /(?!\t)[\p{Cc}\u2028\u2029]/gu;

function printable(text: string): string {
  return text.replace(UNPRINTABLE, "\uFFFD");
}

/** JSON on one line. It escapes the control characters that `JSON.stringify` leaves. */
export function formatJson(value: unknown): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(UNPRINTABLE, escape);
}

/** The event's one line, without its newline. */
export function formatEvent(event: Event): string {
  switch (event.type) {
    case "ready":
      return "ready";
    case "log":
      return `log: ${printable(event.text)}`;
    case "progress":
      return `progress: ${event.percent.toFixed(2)}%`;
    case "status":
      return `status: ${event.verb}${event.command === undefined ? "" : ` ${printable(event.command)}`}`;
    case "result":
      return `result: ${formatJson(event.result)}`;
    case "event":
      return `event: ${formatJson(event.notice)}`;
  }
}

/** Gives nothing for a line that is not of the protocol. */
export function parseEvent(line: string): Event | undefined {
  if (line === "ready") return { type: "ready" };
  if (line.startsWith("log: ")) return { type: "log", text: line.slice("log: ".length) };
  if (line.startsWith("result: ")) {
    const result = parseObject<Result>(line.slice("result: ".length), "ok");
    return result && { type: "result", result };
  }
  if (line.startsWith("event: ")) {
    const notice = parseObject<Notice>(line.slice("event: ".length), "type");
    return notice && { type: "event", notice };
  }
  const percent = Number(/^progress: ([\d.]+)%$/.exec(line)?.[1]);
  if (Number.isFinite(percent)) return { type: "progress", percent };
  const [, word, command] = /^status: (\w+)(?: (.*))?$/.exec(line) ?? [];
  const verb = STATUS_VERBS.find((verb) => verb === word);
  return verb && { type: "status", verb, command };
}

/** The JSON object in `text`, if it has the field that marks its kind. */
function parseObject<T>(text: string, mark: keyof T & string): T | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null && mark in value ? (value as T) : undefined;
  } catch {
    return undefined;
  }
}
