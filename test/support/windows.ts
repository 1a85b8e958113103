/** Set-up on Windows, which has no native back end: a test that asks for it by name is skipped. */
import { vi } from "vitest";
import { needsPosix } from "./needs.ts";

vi.mock("../../src/runtime/backends/native/engine.ts", () => ({ openNative: () => needsPosix() }));
