import * as z from "zod";
import { STATUS_VERBS, type Event } from "./events.js";
import { ERROR_CODES } from "./results.js";

const resultSchema = z.object({
  id: z.string().nullable(),
  command: z.string(),
  ok: z.boolean(),
  data: z.record(z.string(), z.unknown()),
  files: z.array(z.string()),
  warnings: z.array(z.string()),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }).optional(),
});

/** Checks an event that has come by some other way than `parseEvent`. */
export const eventSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("ready") }),
  z.object({ type: z.literal("log"), text: z.string() }),
  z.object({ type: z.literal("progress"), percent: z.number() }),
  z.object({ type: z.literal("status"), verb: z.enum(STATUS_VERBS), command: z.string().optional() }),
  z.object({ type: z.literal("result"), result: resultSchema }),
]) satisfies z.ZodType<Event>;
