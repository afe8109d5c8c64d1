import * as z from "zod";
import { errorText, UserError } from "../errors.js";

/** Reads the JSON in a file of one of our own formats, of this version or an older one. */
export function parseVersioned<T>(
  text: string,
  path: string,
  kind: string,
  newest: { format: string; version: number },
  schema: z.ZodType<T>,
): T {
  try {
    const json: unknown = JSON.parse(text);
    const { version } = z.object({ format: z.literal(newest.format), version: z.int() }).parse(json);
    if (version > newest.version)
      throw new UserError(`${path} is a ${kind} of version ${version}, which needs a newer Starpipe`, {
        kind: "newer_version",
        path,
      });
    return schema.parse(json);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const reason = error instanceof z.ZodError ? `bad ${error.issues[0]?.path.join(".")}` : errorText(error);
    throw new UserError(`${path} is not a valid ${kind}: ${reason}`, { kind: "bad_file", path });
  }
}
