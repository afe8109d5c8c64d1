// The types that the build generates from the core's jobs and recipes.
export type * from "../../dist/native/jobs.js";
