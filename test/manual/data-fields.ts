/** The data that commands declare, as rows of the reference and as TypeScript types. */

import * as z from "zod";
import type { Command } from "../../daemon/commands/framework/command.js";

type Schema = z.core.JSONSchema.JSONSchema;

/** One field of a command's data, at any depth. */
export interface Field {
  /** Such as `stars[].fwhm`. */
  path: string;
  type: string;
  description: string | undefined;
}

function asSchema(schema: unknown): Schema {
  return typeof schema === "object" && schema !== null ? (schema as Schema) : {};
}

function schemaOf(data: z.ZodType): Schema {
  return z.toJSONSchema(data, { io: "input" });
}

function alternativesOf(schema: Schema): Schema[] {
  const listed = schema.anyOf ?? schema.oneOf;
  if (listed) return listed.flatMap((alternative) => alternativesOf(asSchema(alternative)));
  const types: unknown = schema.type;
  return Array.isArray(types) ? types.map((type: Schema["type"]) => ({ ...schema, type })) : [schema];
}

/** A field that was described before it was made nullable has its description on an alternative. */
function descriptionOf(schema: Schema): string | undefined {
  return schema.description ?? alternativesOf(schema).find(({ description }) => description)?.description;
}

function literalsOf(schema: Schema): string[] | undefined {
  const values = schema.const === undefined ? schema.enum : [schema.const];
  return values?.map((value) => JSON.stringify(value));
}

function propertiesOf(schema: Schema): [name: string, schema: Schema][] {
  return Object.entries(schema.properties ?? {}).map(([name, property]) => [name, asSchema(property)]);
}

function typeInWords(schema: Schema): string {
  const words = alternativesOf(schema).flatMap((alternative) => {
    const literals = literalsOf(alternative);
    if (literals) return literals.map((literal) => `\`${literal}\``);
    if (alternative.type !== "array") return [alternative.type ?? "anything"];
    const item = asSchema(alternative.items);
    return [item.type && item.type !== "object" ? `array of ${typeInWords(item)}` : "array"];
  });
  return [...new Set(words)].join(" or ");
}

function fieldsUnder(schema: Schema, path: string): Field[] {
  return alternativesOf(schema).flatMap((alternative) => {
    if (alternative.type === "array") return fieldsUnder(asSchema(alternative.items), `${path}[]`);
    if (alternative.type !== "object") return [];
    const ofEveryKey = fieldsUnder(asSchema(alternative.additionalProperties), `${path}.*`);
    const named = propertiesOf(alternative).flatMap(([name, property]) => {
      const own = path ? `${path}.${name}` : name;
      const absence = alternative.required?.includes(name) ? "" : ", or absent";
      const field = { path: own, type: typeInWords(property) + absence, description: descriptionOf(property) };
      return [field, ...fieldsUnder(property, own)];
    });
    return [...named, ...ofEveryKey];
  });
}

export function fieldsOf({ data }: Command): Field[] {
  return data ? fieldsUnder(schemaOf(data), "") : [];
}

function docComment(text: string | undefined): string {
  return text ? `/** ${text.replace(/\.?$/, ".").replaceAll("*/", "*\\/")} */\n` : "";
}

function objectType(schema: Schema): string {
  if (!schema.properties) return `Record<string, ${typeScriptOf(asSchema(schema.additionalProperties))}>`;
  const members = propertiesOf(schema).map(([name, property]) => {
    const optional = schema.required?.includes(name) ? "" : "?";
    return `${docComment(descriptionOf(property))}${JSON.stringify(name)}${optional}: ${typeScriptOf(property)};`;
  });
  return `{\n${members.join("\n")}\n}`;
}

function typeScriptOf(schema: Schema): string {
  const types = alternativesOf(schema).flatMap((alternative) => {
    const literals = literalsOf(alternative);
    if (literals) return literals;
    if (alternative.type === "object") return [objectType(alternative)];
    if (alternative.prefixItems) return [`[${alternative.prefixItems.map(asSchema).map(typeScriptOf).join(", ")}]`];
    if (alternative.type === "array") return [`(${typeScriptOf(asSchema(alternative.items))})[]`];
    return [alternative.type === "integer" ? "number" : (alternative.type ?? "unknown")];
  });
  return types.join(" | ");
}

/** The source of an interface with a member for each command that declares data. */
export function dataInterface(commands: Command[]): string {
  const members = commands.flatMap(({ name, data }) =>
    data ? [`${JSON.stringify(name)}: ${typeScriptOf(schemaOf(data))};`] : [],
  );
  return `export interface CommandData {\n${members.join("\n")}\n}`;
}
