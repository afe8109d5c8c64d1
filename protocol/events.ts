import * as z from "zod";

export const eventSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("ready") }),
  z.object({ type: z.literal("log"), text: z.string() }),
  z.object({ type: z.literal("progress"), percent: z.number() }),
  z.object({
    type: z.literal("status"),
    verb: z.enum(["starting", "success", "error", "busy", "exit"]),
    command: z.string().optional(),
  }),
]);

export type Event = z.infer<typeof eventSchema>;

/** Text in which nothing can end the line or steer a terminal. */
function printable(text: string): string {
  return text.replace(/(?!\t)[\p{Cc}\u2028\u2029]/gu, "\uFFFD");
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
  }
}

export function parseEvent(line: string): Event | undefined {
  if (line === "ready") return { type: "ready" };
  if (line.startsWith("log: ")) return { type: "log", text: line.slice("log: ".length) };
  const [, percent] = /^progress: ([\d.]+)%$/.exec(line) ?? [];
  const [, verb, command] = /^status: (\w+)(?: (.*))?$/.exec(line) ?? [];
  const candidate = percent ? { type: "progress", percent: Number(percent) } : { type: "status", verb, command };
  return eventSchema.safeParse(candidate).data;
}
