import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Only a hang should reach this, even on a loaded machine.
    testTimeout: 60_000,
    // Tests mostly wait for the executable, and share no state but the modules.
    maxWorkers: "100%",
    isolate: false,
  },
});
