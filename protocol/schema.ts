import * as z from "zod";
import { STATUS_VERBS, type Event } from "./events.js";
import { ERROR_CODES } from "./results.js";
import type { Notice } from "./state.js";

const resultSchema = z.object({
  id: z.string().nullable(),
  command: z.string(),
  ok: z.boolean(),
  data: z.record(z.string(), z.unknown()),
  files: z.array(z.string()),
  warnings: z.array(z.string()),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }).optional(),
});

/** Later daemons may have more kinds of notice, so only the outline is checked. */
const noticeOutline = z.object({ type: z.string(), session: z.int() });
const noticeSchema = z.custom<Notice>((value) => noticeOutline.safeParse(value).success);

/** Checks an event that has come by some other way than `parseEvent`. */
export const eventSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("ready") }),
  z.object({ type: z.literal("log"), text: z.string() }),
  z.object({ type: z.literal("progress"), percent: z.number() }),
  z.object({ type: z.literal("status"), verb: z.enum(STATUS_VERBS), command: z.string().optional() }),
  z.object({ type: z.literal("result"), result: resultSchema }),
  z.object({ type: z.literal("event"), notice: noticeSchema }),
]) satisfies z.ZodType<Event>;
