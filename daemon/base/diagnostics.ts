import { createRequire } from "node:module";
import type pino from "pino";
import { standardError } from "./standard-streams.js";

let logger: pino.Logger | undefined;

/** For developers, on stderr and never on the protocol stream. STARPIPE_LOG=debug shows each command and job. */
export function diagnose(level: "debug" | "error" | "fatal", details: object, message: string): void {
  const wanted = process.env.STARPIPE_LOG;
  if (level === "debug" && !wanted) return;
  if (!logger) {
    // Loaded on first use, which keeps it out of the start-up time.
    const create = createRequire(import.meta.url)("pino") as typeof pino;
    const known = wanted !== undefined && (wanted in create.levels.values || wanted === "silent");
    logger = create({ name: "starpipe", level: known ? wanted : "error" }, standardError());
  }
  logger[level](details, message);
}
